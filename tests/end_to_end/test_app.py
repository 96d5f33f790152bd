"""An engineer with no terminal, in Chromium, against `mainshare app`."""

import hashlib
import os
import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from sqlalchemy import select

from mainshare_hub.store.tables import Upload
from mainshare_schemas.homes import hub_home
from tests.rigs.apps import running_app
from tests.rigs.hubs import served_rig


@pytest.fixture
def app(page):
    with running_app() as address:
        page.set_default_timeout(60_000)
        page.goto(address)
        yield address
        page.goto("about:blank")
    assert all(url.startswith((address, "data:", "blob:")) for url in page.requests)


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path().read_bytes()


def test_from_kitcheners_two_files_to_the_report_in_five_clicks(page, app, kitchener_files, mainshare):
    for label, path in zip(("Pipes", "Breaks"), kitchener_files, strict=True):
        with page.expect_file_chooser() as chooser:
            page.get_by_text(label, exact=True).click()
        chooser.value.set_files(path)
    page.get_by_role("button", name="Check the files").click()
    page.get_by_role("link", name="See the results").click()
    report = downloaded(page, "Download the report")

    given = kitchener_files[0], "--breaks", kitchener_files[1]
    mainshare("report", *given, "-o", "report.html"), mainshare("score", *given, "-o", "scores.csv")
    assert (report, downloaded(page, "CSV")) == (Path("report.html").read_bytes(), Path("scores.csv").read_bytes())
    assert page.complaints == []


def drop(page, label, name):
    make = "([text, name]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }"
    dropped = page.evaluate_handle(make, [Path(name).read_text(), name])
    page.get_by_text(label, exact=True).dispatch_event("drop", {"dataTransfer": dropped})


def test_a_wrong_unit_and_an_unknown_material_are_mended_and_then_contributed(page, app, example):
    true = pd.read_csv("pipes.csv")
    wrong = true.assign(length_m=true["length_m"] / 0.3048, material=true["material"].replace("CI", "Z9"))
    wrong.rename(columns={"length_m": "length"}).to_csv("pipes.csv", index=False)
    drop(page, "Pipes", "pipes.csv"), drop(page, "Breaks", "breaks.csv")
    page.get_by_role("button", name="Check the files").click()
    expect(page.locator("#doubts")).to_contain_text("Z9")
    page.get_by_label("Unit of lengths").select_option(label="feet")
    page.get_by_label("Z9").first.select_option(label="cast iron")
    cast_iron = true["length_m"][true["material"] == "CI"]
    expect(page.locator("#totals")).to_contain_text(f"cast iron{len(cast_iron)}{cast_iron.sum() / 1000:.1f}")

    with served_rig(hub_home()) as rig:
        rig.fill(), rig.publish(), rig.set(terms="Use it kindly.")
        page.get_by_role("link", name="Share").click()
        page.get_by_label("Invitation").fill("half of one")
        page.get_by_role("button", name="Join").click()
        expect(page.get_by_role("alert")).to_contain_text("not a whole invitation")
        expect(page.get_by_label("Invitation")).to_have_value("half of one")
        page.get_by_label("Invitation").fill(str(rig.invite("Simulated town")))
        page.get_by_role("button", name="Join").click()
        page.get_by_role("button", name="Fetch the latest model").click()
        expect(page.locator("main")).to_contain_text("Fetched and verified global@1")
        page.get_by_role("link", name="See what would leave").click()
        page.get_by_label("First whole year").fill("2012")
        page.get_by_label("Last whole year").fill("2024")
        page.get_by_role("button", name="Show what would leave").click()
        shown = downloaded(page, "Download the exact file")
        assert len(rig.all(select(Upload))) == 3
        page.get_by_label("I accept").check()
        page.get_by_role("button", name="Send").click()
        expect(page.locator("main")).to_contain_text("has stored your contribution")
        assert rig.one(select(Upload.status).filter_by(sha256=hashlib.sha256(shown).hexdigest())) == "accepted"
        page.get_by_role("button", name="Withdraw").click()
        expect(page.locator("main")).to_contain_text("has deleted your contribution")
        assert len(rig.all(select(Upload))) == 3


def press(page, name, *keys):
    """Tab to what has this name, and press keys there."""
    page.wait_for_load_state()
    named = (
        "name => { const e = document.activeElement; return (e.labels?.[0] ?? e).innerText.trim().startsWith(name) }"
    )
    for _ in range(80):
        page.keyboard.press("Tab")
        if page.evaluate(named, name):
            return [page.keyboard.press(key) for key in keys]
    pytest.fail(f"the keyboard does not reach {name}")


def test_the_example_by_keyboard_alone_on_a_narrow_screen(page, app):
    def arrive(words):
        expect(page.locator("main")).to_contain_text(re.compile(words))
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), words

    page.set_viewport_size({"width": 380, "height": 740})
    press(page, "Try the example", "Enter"), arrive("1,600 mains")
    press(page, "Unit of lengths", "ArrowDown"), arrive("your choice")
    assert page.evaluate("document.activeElement.value") == "ft"
    press(page, "Undo", "Enter")
    expect(page.locator("main")).not_to_contain_text("your choice")
    press(page, "See the results", "Enter"), arrive("Where breaks are most likely")
    press(page, "Risk", "Enter"), arrive("The pipes at most risk")
    press(page, "All pipes", "Enter"), arrive("1,600 of 1,600")
    press(page, "Id or street", *"P000007", "Enter"), arrive("1 of 1,600")
    press(page, "P000007", "Enter"), arrive("It is not renewed")
    press(page, "It must be renewed", "Enter"), arrive("P000007 is forced in")
    press(page, "Budget", *"2m", "Enter"), arrive("With 2,000,000 a year")
    press(page, "100 mm", *"460", "Tab")
    expect(page.locator("main")).not_to_contain_text("placeholders")
    page.keyboard.type("560")
    expect(page.get_by_label("150 mm")).to_have_value("560")
    press(page, "P000007", "Enter"), arrive("It is renewed in")
    press(page, "Show it on the map", "Enter"), arrive("Pipe P000007, rank")
    press(page, "Plan", "Enter"), arrive("The renewal plan")
    press(page, "The long term", "Enter"), arrive("By service life alone")
    assert page.complaints == []
    if folder := os.environ.get("MAINSHARE_SCREENSHOTS"):
        page.set_viewport_size({"width": 1280, "height": 900})
        page.goto(f"{app}check")
        page.screenshot(path=Path(folder, "app.png"))
