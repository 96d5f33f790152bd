"""What `contribute` sends, and what the member is told that it has spent."""

import json
import secrets
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from sqlalchemy import select

from mainshare_client.output.example import write_simulated
from mainshare_client.reading import Files
from mainshare_client.sharing import draws, standing
from mainshare_client.sharing.drafting import Request
from mainshare_client.sharing.ledger import load_ledger
from mainshare_client.sharing.state import load_state
from mainshare_hub.contributions.intake import held_periods
from mainshare_hub.store.tables import Member, Release, Upload
from mainshare_models.disclosure.evidence import evidence_of
from mainshare_models.simulator.towns import Town, simulate
from mainshare_schemas.contribution import parse_contribution
from mainshare_schemas.messages import MemberStatus
from mainshare_schemas.private_summary import PeriodSummary
from tests.rigs.apps import Engineer, words
from tests.rigs.federations import period, stretched, yearly
from tests.rigs.networks import simulated, summary

LAST = date.today().year - 1


@pytest.fixture
def dry_run(mainshare, example):
    def run(*options):
        mainshare("contribute", *example, "--dry-run", "-o", "out.json", *options)
        return Path("out.json").read_bytes()

    return run


@pytest.fixture
def send(published, mainshare, example):
    def run(*options, until=None, code=0):
        years = ["--records-from", LAST - 12, "--records-to", until] if until else []
        return mainshare("contribute", *example, "--yes", *years, *options, code=code)

    return run


@pytest.fixture
def older_hub(published, monkeypatch):
    """Gives a function after which the hub answers as an earlier release did."""

    def answer_as(release):
        status = MemberStatus(member="client", contribution=None, takes_private_summaries=release == "0.2.0")
        monkeypatch.setattr(standing, "fetch_status", lambda: status)

    return answer_as


def years_held(rig):
    held = held_periods(rig.hub, rig.one(select(Member.id).where(Member.name == "client")))
    return [(period.first_year, period.last_year) for period in held.periods]


def spent():
    ledger = load_ledger()
    return ledger.spent_on_a_pipe, ledger.spent_on_a_break


def test_the_same_data_give_the_same_bytes_on_one_machine_alone(dry_run, monkeypatch, tmp_path):
    monkeypatch.setattr(draws, "dice", secrets.randbelow)
    first = dry_run()
    header, *rows = Path("breaks.csv").read_text().splitlines()
    Path("breaks.csv").write_text("\n".join([header, *reversed(rows)]))
    assert dry_run() == first
    assert json.loads(first)["epsilon"] == 4
    assert spent() == (0, 0)
    assert json.loads(dry_run("--epsilon", "0.5"))["epsilon"] == 0.5
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "another machine"))
    assert dry_run() != first


@pytest.mark.parametrize("share_with_ids", [1, 0.9, 0.2, 0])
def test_the_hub_reads_the_true_rate_however_the_breaks_are_linked(mainshare, share_with_ids):
    """The bound drops a fifth of these breaks if they name their pipe, and next to none if they name a street."""
    town = simulate(Town(6000, 2020, 2025, climate=2), 1)
    write_simulated(town, Path())
    breaks = pd.read_csv("breaks.csv").merge(pd.read_csv("pipes.csv")[["pipe_id", "street"]])
    breaks["pipe_id"] = breaks["pipe_id"].where(breaks.index % 10 < 10 * share_with_ids)
    breaks.to_csv("breaks.csv", index=False)

    years = ["--records-from", 2020, "--records-to", 2024]
    mainshare("contribute", "pipes.csv", "--breaks", "breaks.csv", *years, "--dry-run", "-o", "out.json")
    sent = parse_contribution(Path("out.json").read_bytes())
    read = evidence_of(sent)
    assert sent.linked_by_id == (share_with_ids > 0.5)
    assert read.breaks / read.km_years == pytest.approx(len(breaks) / town.network.km_years.sum(), rel=0.2)


def test_exact_and_k_give_the_summary_of_version_1(dry_run, mainshare, example):
    assert [json.loads(dry_run(*options))["k"] for options in (["--exact"], ["--k", "25"])] == [10, 25]
    for options in ("--exact --epsilon 1", "--records --epsilon 1", "--epsilon 0", "--exact --records"):
        mainshare("contribute", *example, "--dry-run", *options.split(), code=2)


@pytest.mark.parametrize(
    ("start", "end", "years"),
    [
        ("2015-01-01", "2020-12-31", (2015, 2020)),
        ("2015-01-08", "2020-12-24", (2015, 2020)),
        ("2015-01-09", "2020-12-23", (2016, 2019)),
    ],
)
def test_only_whole_years_are_taken_from_the_stated_dates(start, end, years):
    request = Request().with_years_of(
        Files(None, records_from=date.fromisoformat(start), records_to=date.fromisoformat(end))
    )
    assert (request.first_year, request.last_year) == years


def test_ten_yearly_contributions_cost_one_break_no_more_than_one_does(published, send, dry_run):
    first = send(until=LAST - 9).out
    assert "epsilon 4 for one pipe, and 1.5 for one break" in first
    assert "55 times surer, in odds, of anything about one pipe (from 50% to 98.3% at worst)" in first
    for year in range(LAST - 8, LAST + 1):
        previewed = json.loads(dry_run("--records-to", year))
        said = send(until=year).out
    assert (spent(), "less often" in said) == ((40, 1.5), False)
    assert years_held(published) == [(LAST - 12, LAST - 9), *((year, year) for year in range(LAST - 8, LAST + 1))]
    assert load_ledger().periods[0].summary.break_parts.tolist() == previewed["break_parts"]
    assert {upload.status for upload in published.all(select(Upload))} == {"accepted"}


def test_years_that_were_sent_are_drawn_again_only_on_request(published, send, mainshare):
    send(until=LAST)
    header, _, *rows = Path("breaks.csv").read_text().splitlines()
    Path("breaks.csv").write_text("\n".join([header, *rows[::2]]))
    mainshare("withdraw")
    repeated = send(until=LAST).out
    assert ("spends nothing more" in repeated, "--again" in repeated, spent()) == (True, True, (4, 0.75))
    assert "the totals will be epsilon 5 for one pipe" in send("--again", "--epsilon", "1", until=LAST).out
    send("--exact")
    assert "no proof" in load_ledger().in_words()[-1]
    assert json.loads(mainshare("status", "--json").out)["epsilon_spent_on_a_break"] == 0.938


def test_a_member_that_mends_its_files_is_told_that_the_old_numbers_go_again(published, send):
    true_pipes = Path("pipes.csv").read_text()
    Path("pipes.csv").write_text(true_pipes.replace(",PE,", ",CI,"))
    assert "waits for the hub's administrator" in send(until=LAST).err
    assert "differ much" not in send(until=LAST).err

    Path("pipes.csv").write_text(true_pipes)
    warned = send(until=LAST).err
    assert ("Your files now differ much" in warned, "is quarantined, and this repeats" in warned) == (True, True)
    mended = send("--again", until=LAST).err
    assert ("differ much" in mended, "repeats" in mended, "waits for" in mended) == (False, False, False)


def test_years_that_no_script_states_are_drawn_by_lot_and_paid_for(send):
    assert "drawn by lot" in send().out
    assert spent() == (4, 1)


def test_a_person_is_asked_for_the_years_and_offered_no_guess(published, mainshare, example, monkeypatch):
    answers = iter([str(LAST - 4), str(LAST - 1)])
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda _question, default, **_: default + next(answers))
    monkeypatch.setattr("typer.confirm", lambda *_, **__: True)
    mainshare("contribute", *example)
    assert years_held(published) == [(LAST - 4, LAST - 1)]


def test_the_app_asks_for_the_years(published, example):
    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")
    asked = words(engineer.get("/share/preview"))
    assert ("For which whole years" in asked, "A private summary of" in asked) == (True, False)
    shown = words(engineer.get(f"/share/preview?first_year={LAST - 4}&last_year={LAST}"))
    assert (f"summary of {LAST - 4} to {LAST}" in shown, "which gave" in shown) == (True, False)


def test_a_stated_year_that_the_log_lacks_draws_a_warning(send):
    rows = Path("breaks.csv").read_text().splitlines()
    Path("breaks.csv").write_text("\n".join(row for row in rows if f"{LAST - 3}-" not in row))
    assert f"lack all or much of {LAST - 3}." in send(until=LAST).err


def keep_breaks(rows, years):
    Path("breaks.csv").write_text("\n".join([rows[0], *(row for row in rows if any(f"{y}-" in row for y in years))]))


def test_a_year_that_was_sent_empty_is_warned_of_until_it_is_sent_again(published, send):
    rows = Path("breaks.csv").read_text().splitlines()
    keep_breaks(rows, range(LAST - 12, LAST))
    assert f"lack all or much of {LAST}." in send(until=LAST).err
    warned = send(until=LAST - 1).err
    assert (f"You have sent {LAST}, which your log seems to lack" in warned, "adds no year" in warned) == (True, True)

    keep_breaks(rows, range(LAST - 12, LAST + 1))
    assert f"breaks in {LAST}, but had 0 when you sent that year" in send(until=LAST).err
    assert "Warning" not in send("--again", until=LAST).err
    assert f"holds your years up to {LAST}, and this would replace them" in send("--again", until=LAST - 1).err


def test_a_log_of_the_latest_year_alone_adds_that_year_without_a_warning(published, send, mainshare, example):
    send(until=LAST - 1)
    keep_breaks(Path("breaks.csv").read_text().splitlines(), [LAST])
    said = mainshare("contribute", *example, "--yes", "--records-from", LAST, "--records-to", LAST)
    assert ("differ much" in said.err, "seems to lack" in said.err) == (False, False)
    assert years_held(published) == [(LAST - 12, LAST - 1), (LAST, LAST)]


def test_a_new_machine_adds_to_the_periods_that_the_hub_holds(published, send, monkeypatch, tmp_path):
    send(until=LAST - 1)
    state = load_state()
    monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / "another machine"))
    state.save()
    assert "no later whole year" in send(until=LAST - 1).out
    send(until=LAST)
    assert years_held(published) == [(LAST - 12, LAST - 1), (LAST, LAST)]


def test_a_false_year_is_not_hidden_by_the_honest_ones_before_it(published):
    town = simulated(pipes=1500)
    honest = yearly(town.since(2018).until(2025))
    published.contribute("yearly", honest)
    in_feet = period(stretched(3.28)(town), range(2025, 2026))
    receipt = published.contribute("yearly", PeriodSummary.of([*honest.periods, in_feet], None))
    assert "Its period of 2025 stands out" in receipt.concerns[0]


def test_nor_by_an_honest_one_after_it_unless_the_administrator_has_accepted_it(published):
    town = simulated(pipes=1500)
    periods = yearly(town.since(2016).until(2023)).periods
    published.contribute("yearly", PeriodSummary.of(periods, None))
    periods += [period(stretched(3.28)(town), range(2023, 2024)), period(town, range(2024, 2025))]
    assert (
        "Its period of 2023 stands out" in published.contribute("yearly", PeriodSummary.of(periods, None)).concerns[0]
    )

    published.let_in("yearly", PeriodSummary.of(periods, None))
    periods.append(period(town, range(2025, 2026), seed=1))
    assert published.contribute("yearly", PeriodSummary.of(periods, None)).concerns == []


def test_a_hub_that_claims_to_take_only_exact_summaries_gets_none_unasked(published, older_hub, send):
    older_hub("0.1.0")
    assert "give --exact" in send(code=1).err
    assert (len(published.all(select(Upload))), load_ledger().sent) == (3, [])
    send("--exact")
    assert [sending.epsilon for sending in load_ledger().sent] == [None]


def test_a_hub_without_periods_gets_version_2_at_its_true_cost(older_hub, send):
    older_hub("0.2.0")
    assert "older release" in send(until=LAST).out
    assert spent() == (7.76, 0.7)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_hub_that_took_periods_cannot_feign_age(older_hub, send, release):
    send()
    older_hub(release)
    assert "Nothing was sent" in send(code=1).err


def test_a_member_is_warned_before_it_ends_its_reference_model(send):
    assert "revoke" not in send("--reference-name", "our-town").err + send("--reference-name", "our-town").err
    assert "To keep it, give --reference-name our-town" in send().err


def test_two_cards_that_differ_by_one_member_do_not_give_its_totals(published):
    published.contribute("newcomer", summary(3, pipes=1517))
    published.publish()
    before, after = (release.card.training for release in published.all(select(Release).order_by(Release.id)))
    assert after.pipes - before.pipes == 1500
    for training in (before, after):
        for total in (training.pipes, training.length_km, training.km_years, training.breaks):
            significant_digits = f"{total:.1f}".replace(".", "").strip("0")
            assert len(significant_digits) <= 2
