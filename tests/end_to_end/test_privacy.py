"""What `contribute` sends, and what the member is told that it has spent."""

import io
import json
from pathlib import Path

import pytest
from sqlalchemy import select

from mainshare_client.sharing import contributing, ledger
from mainshare_client.sharing.ledger import load_ledger
from mainshare_hub.store.tables import Release, Upload
from mainshare_models.disclosure.private import with_noise
from mainshare_schemas.messages import MemberStatus
from tests.rigs.networks import summary


@pytest.fixture
def dry_run(mainshare, example):
    def run(*options):
        mainshare("contribute", *example, "--dry-run", "-o", "out.json", *options)
        return Path("out.json").read_bytes()

    return run


@pytest.fixture
def older_hub(published, monkeypatch):
    """Gives a function after which the hub answers as the last release did."""
    answer = MemberStatus.model_validate_json('{"member": "client", "contribution": null}')
    return lambda: monkeypatch.setattr(contributing, "fetch_status", lambda: answer)


def test_the_same_data_give_the_same_bytes_on_one_machine_alone(dry_run, monkeypatch, tmp_path):
    monkeypatch.setattr(ledger, "with_noise", with_noise)
    first = dry_run()
    header, *rows = Path("breaks.csv").read_text().splitlines()
    Path("breaks.csv").write_text("\n".join([header, *reversed(rows)]))
    assert dry_run() == first
    assert json.loads(first)["epsilon"] == 4
    assert load_ledger().spent == 0
    assert json.loads(dry_run("--epsilon", "0.5"))["epsilon"] == 0.5
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "another machine"))
    assert dry_run() != first


def test_exact_and_k_give_the_summary_of_version_1(dry_run, mainshare, example):
    assert [json.loads(dry_run(*options))["k"] for options in (["--exact"], ["--k", "25"])] == [10, 25]
    for options in ("--exact --epsilon 1", "--records --epsilon 1", "--epsilon 0", "--exact --records"):
        mainshare("contribute", *example, "--dry-run", *options.split(), code=2)


def test_the_ledger_adds_up_different_summaries_and_outlasts_a_withdrawal(published, mainshare, example):
    def send(*options):
        return mainshare("contribute", *example, "--yes", *options).out

    assert "55 times surer, in odds, of anything about one pipe: from 50% to 98.3% at worst" in send()
    assert "spends nothing more" in send()
    mainshare("withdraw")
    assert "the total will be epsilon 5" in send("--epsilon", "1")
    send("--exact")
    spent, exact = load_ledger().in_words()
    assert "epsilon 5, in 2 private summaries" in spent
    assert "no proof" in exact


def test_an_older_hub_is_sent_an_exact_summary_after_a_warning(published, older_hub, mainshare, example, monkeypatch):
    older_hub()
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    declined = mainshare("contribute", *example, code=1)
    assert "only take an exact summary" in declined.err
    assert "An exact summary" in declined.out
    assert "give --exact" in mainshare("contribute", *example, "--yes", "--epsilon", "2", code=1).err
    assert len(published.all(select(Upload))) == 3
    mainshare("contribute", *example, "--yes")
    assert [sending.epsilon for sending in load_ledger().sent] == [None]


def test_a_hub_that_took_a_private_summary_cannot_feign_age(older_hub, mainshare, example):
    mainshare("contribute", *example, "--yes")
    older_hub()
    assert "Nothing was sent" in mainshare("contribute", *example, "--yes", code=1).err


def test_two_cards_that_differ_by_one_member_do_not_give_its_totals(published):
    published.contribute("newcomer", summary(3, pipes=1517))
    published.publish()
    before, after = (release.card.training for release in published.all(select(Release).order_by(Release.id)))
    assert after.pipes - before.pipes == 1500
    for training in (before, after):
        for total in (training.pipes, training.length_km, training.km_years, training.breaks):
            significant_digits = f"{total:.1f}".replace(".", "").strip("0")
            assert len(significant_digits) <= 2
