"""The administrator's first day, in Chromium, against `mainshare-hub serve` and its worker."""

import os
from dataclasses import replace
from pathlib import Path

from mainshare_client.output.example import write_simulated
from mainshare_models.simulator.towns import random_town, simulate
from tests.rigs.federations import LIES
from tests.rigs.portal import PASSWORD
from tests.rigs.processes import new_hub, serve_process, wait_until

HTML = '<img src=x onerror="alert(1)"> & Sons'
NAMES = ["Simulated North", "Simulated Coast", "Simulated Valley", f"Simulated {HTML} {'W' * 50}"]
PAGES = ["Overview", "Members", "Contributions", "Jobs", "Releases", "Transfer", "Schedule", "Keys", "Audit log"]
PAGES += ["Terms", "E-mail"]


def go(page, section):
    page.get_by_role("navigation", name="Sections").get_by_text(section).click()


def shows(page, section, phrase):
    go(page, section)
    return phrase in page.inner_text("main")


def photograph(page, name):
    """With MAINSHARE_SCREENSHOTS set to a folder, keep pictures for the manual."""
    if folder := os.environ.get("MAINSHARE_SCREENSHOTS"):
        page.wait_for_load_state()
        page.screenshot(path=Path(folder, f"portal-{name.lower().replace(' ', '-')}.png"), full_page=True)


def log_in_by_keyboard(page, hub):
    page.goto(hub.url)
    photograph(page, "login")
    for fields, arrival in ((("admin", hub.password, ""), "/password"), ((hub.password, PASSWORD, PASSWORD), "/")):
        page.wait_for_selector("input:focus")
        for text in fields:
            page.keyboard.type(text)
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        page.wait_for_url(hub.url + arrival)


def check_every_page_on_a_phone(page):
    """Neither a page nor a list on it is wider than the screen, and its pictures load."""
    too_wide = "[document.documentElement, ...document.querySelectorAll('.card:has(.stacked, .actions, dl)')]"
    deeper = [("Members", "WWW"), ("Contributions", "WWW"), ("Releases", "global@2"), ("Releases", "Compare")]
    size = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 740})
    for section, link in [*((section, None) for section in PAGES), *deeper]:
        go(page, section)
        if link:
            page.get_by_role("link", name=link).click()
        page.wait_for_load_state()
        assert page.evaluate(f"{too_wide}.every(e => e.scrollWidth <= e.clientWidth)"), (section, link)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.set_viewport_size(size)


def reject_a_false_upload(page, mainshare, monkeypatch, tmp_path):
    town = simulate(random_town(2), 2)
    write_simulated(replace(town, network=LIES["cast iron and PVC swapped"](town.network)), tmp_path)
    with monkeypatch.context() as member:
        member.setenv("MAINSHARE_HOME", str(tmp_path / "member-2"))
        contribute = ("contribute", "pipes.csv", "--breaks", "breaks.csv", "--yes")
        assert "differ much from what you sent" in mainshare(*contribute, "--dry-run").err
        mainshare(*contribute, "--again")
        go(page, "Contributions")
        page.get_by_role("link", name="Review").click()
        page.wait_for_load_state()
        photograph(page, "contribution")
        page.get_by_label("give a reason").fill("Two materials are swapped")
        page.get_by_role("button", name="Reject").click()
        assert "Two materials are swapped." in mainshare("status").out


def test_from_first_login_to_a_scheduled_release_a_rollback_and_a_revocation(
    page, mainshare, mainshare_hub, monkeypatch, tmp_path
):
    def join_and_contribute(number, *options):
        go(page, "Members")
        page.get_by_label("Name of a utility").fill(NAMES[number])
        page.get_by_role("button", name="Invite").click()
        monkeypatch.setenv("MAINSHARE_HOME", str(tmp_path / f"member-{number}"))
        invitation = page.inner_text("#invitation")
        page.reload()
        with page.context.browser.new_page() as engineer:
            engineer.goto(invitation)
            photograph(engineer, "invitation")
            assert f'mainshare connect "{invitation}"' in engineer.inner_text("main")
            assert "Password" not in engineer.inner_text("main")
            # The address bar serves as well as the link.
            mainshare("connect", engineer.url)
        write_simulated(simulate(random_town(number), number), tmp_path)
        mainshare("contribute", "pipes.csv", "--breaks", "breaks.csv", "--yes", *options)

    hub = new_hub(mainshare_hub)
    with serve_process(hub.port, "--no-worker"):
        log_in_by_keyboard(page, hub)
        photograph(page, "empty")
        for number, options in enumerate((["--reference-name", "north"], ["--reference-name", "coast"], [])):
            join_and_contribute(number, *options)
        go(page, "Schedule")
        page.get_by_label("By a cron expression").check()
        page.get_by_label("Minute, hour").fill("* * * * *")
        page.get_by_role("button", name="Save").click()
        page.wait_for_load_state("networkidle")
        page.goto("about:blank")

    # A worker looks at the schedule as it starts, and then only once a minute.
    with serve_process(hub.port):
        page.goto(hub.url)
        wait_until(lambda: shows(page, "Jobs", "Published global@1"), 150)
        assert "schedule" in page.inner_text("tbody")
        for section in PAGES:
            go(page, section)
            photograph(page, section)

        join_and_contribute(3)
        go(page, "Jobs")
        page.get_by_role("button", name="Run now").click()
        wait_until(lambda: shows(page, "Jobs", "Published global@2"))
        assert "global@2" in mainshare("pull").out
        assert all(shows(page, section, HTML) for section in ("Members", "Contributions", "Transfer", "Audit log"))

        check_every_page_on_a_phone(page)
        reject_a_false_upload(page, mainshare, monkeypatch, tmp_path)

        go(page, "Releases")
        page.get_by_role("link", name="global@1").click()
        page.wait_for_load_state()
        assert page.evaluate("document.querySelector('img.chart').naturalWidth") > 0
        photograph(page, "release")
        page.get_by_role("button", name="Roll back to this").click()
        assert "global@1" in mainshare("pull").out

        go(page, "Releases")
        page.get_by_role("link", name="global@2").click()
        page.get_by_label("give a reason").fill("A member's data were wrong")
        page.get_by_role("button", name="Revoke").click()
        assert "revoked global@2, which you had pulled: A member's data were wrong" in mainshare("pull").err

        page.get_by_role("button", name="Log out").click()
        page.goto(f"{hub.url}/releases")
        assert page.url == f"{hub.url}/login"
    assert page.complaints == []
    assert all(url.startswith(hub.url) for url in page.requests)
