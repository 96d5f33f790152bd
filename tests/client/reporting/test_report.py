import re
from pathlib import Path

import pandas as pd
import pytest

from mainshare_client.api import DataError, outlook, read, report, score
from mainshare_client.output.example import write_simulated
from mainshare_client.reporting.units import UNITS
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.tables import utility_with, written

SECTIONS = [
    *("findings", "map", "worst", "risk", "plan", "outlook"),
    *("forecast", "capture", "rates", "survival", "pool", "quality", "model"),
]
LETTER_WITHIN_MARGINS = {"width": 710, "height": 950}
HTML = '</script><img src=x onerror="alert(1)"><b>$x$'


def open_report(page):
    """Open the report, check that it loads cleanly and by itself, and give the ids of its sections."""
    page.goto(Path("report.html").absolute().as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert [url for url in page.requests if not url.startswith("data:")] == [page.url]
    assert page.complaints == []
    return page.eval_on_selector_all("section", "sections => sections.map(section => section.id)")


def map_picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.querySelector('canvas').toDataURL()")


@pytest.mark.parametrize(
    ("folder", "pipes", "breaks", "absent"),
    [("kitchener", "Water_Mains.csv", "Water_Main_Breaks.csv", "map"), ("qwat", "pipes.csv", "leaks.csv", None)],
)
def test_a_real_utilitys_report_opens_cleanly(mainshare, page, data, folder, pipes, breaks, absent):
    mainshare(
        "report", data / folder / pipes, "--breaks", data / folder / breaks, "--budget", "1m", "-o", "report.html"
    )
    assert open_report(page) == [section for section in SECTIONS if section != absent]
    page.emulate_media(media="print")
    page.set_viewport_size(LETTER_WITHIN_MARGINS)
    assert page.evaluate("document.querySelector('#findings').getBoundingClientRect().bottom < innerHeight")
    assert re.search(r"Holding today's break rate until \d+ takes [\d.]+ to [\d.]+ km", page.inner_text("#findings"))
    assert not [row for row in page.locator("#forecast tbody tr").all_inner_texts() if row.count("\t0.0 ") == 5]


def test_a_utility_without_breaks_gets_a_report_that_says_so(mainshare, page, example):
    mainshare("report", "pipes.csv", "-o", "report.html", "--units", "us")
    assert open_report(page) == [section for section in SECTIONS if section not in ("map", "plan")]
    assert "no break records" in page.inner_text("#findings")
    assert f"{pd.read_csv('pipes.csv')['length_m'].sum() / 1609.344:.1f} miles" in page.inner_text("header")
    assert " mm" not in page.inner_text("main")


def test_html_in_the_data_stays_text_and_the_table_sorts(mainshare, page, tmp_path):
    write_simulated(simulate(Town(pipes=60, climate=3), 0), tmp_path, drawn=True)
    for name in ("pipes.csv", "breaks.csv"):
        table = pd.read_csv(name)
        table["pipe_id"] += HTML
        if "street" in table:
            table = table.assign(zone=HTML, street=HTML)
        table.to_csv(name, index=False)
    written("logo.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>alert(1)</script></svg>')
    settings = written("s.toml", f"utility = '{HTML}'\ncurrency = '<b>$'\nlogo = 'logo.svg'")
    options = ["--title", HTML, "--budget", "1m", "--settings", settings]
    mainshare("report", "pipes.csv", "--breaks", "breaks.csv", *options, "-o", "report.html")
    open_report(page)
    page.click("#worst td button >> nth=0")
    assert all(HTML in page.inner_text(part) for part in ("h1", ".utility", "#worst", "#picked", "#risk", "#plan"))
    assert HTML in page.inner_text("#forecast")
    assert "<b>$1,000,000" in page.inner_text("#findings")
    assert page.locator("header img").count() == 1
    page.click("#worst th >> text=Laid")
    years = page.locator("#worst td:nth-child(6)").all_inner_texts()
    assert years == sorted(years)
    assert len(set(years)) > 1
    assert page.complaints == []


def test_at_a_hundred_thousand_pipes_the_file_is_small_and_the_map_works(mainshare, page, tmp_path):
    write_simulated(simulate(Town(pipes=100_000), 0), tmp_path, drawn=True)
    mainshare("report", "pipes.csv", "--breaks", "breaks.csv", "-o", "report.html")
    assert Path("report.html").stat().st_size < 25e6
    open_report(page)
    whole = map_picture(page)
    page.click("[aria-label='Zoom in']")
    zoomed = map_picture(page)
    page.press("canvas", "ArrowLeft")
    assert len({whole, zoomed, map_picture(page)}) == 3
    page.click("canvas")
    assert page.inner_text("#picked").startswith("Pipe P")


def test_sizes_in_reasons_follow_the_units():
    reasons = "150 mm (x1.2); 10 to 30 m long (x2); a stub under 3 m (x3)"
    assert UNITS["metric"].convert_text(reasons) == reasons
    assert UNITS["us"].convert_text(reasons) == "6 in (x1.2); 33 to 98 ft long (x2); a stub under 10 ft (x3)"


@pytest.mark.parametrize("yearly_change", [0.95, 1.05])
@pytest.mark.usefixtures("undrawn")
def test_a_falling_forecast_is_not_offered_as_a_reason_to_spend_less(yearly_change):
    breaks = [(pipe, 2000.3 + n) for n in range(20) for pipe in range(round(60 * yearly_change**n))]
    utility = utility_with(200, breaks)
    report(utility, score(utility), "report.html")
    assert ("no reason to spend less" in Path("report.html").read_text("utf-8")) == (yearly_change < 1)


@pytest.mark.parametrize(("logo", "message"), [("gone.png", "There is no file"), ("s.toml", "PNG, JPEG or SVG")])
def test_a_logo_that_is_none_is_named(logo, message):
    utility = utility_with(3, [(0, 2010.5)])
    scores = score(utility)
    with pytest.raises(DataError, match=message):
        report(utility, scores, "report.html", outlook=outlook(scores, settings=written("s.toml", f'logo = "{logo}"')))


@pytest.mark.usefixtures("undrawn")
def test_a_network_of_stubs_still_has_its_pipes_at_most_risk():
    rows = "".join(f"P{n},CI,150,8,{1920 + n}\n" for n in range(30))
    utility = read(written("p.csv", f"id,material,diameter_mm,length_m,install_year\n{rows}"))
    report(utility, score(utility), "report.html")
    assert "The pipes at most risk" in Path("report.html").read_text("utf-8")
