import html
from pathlib import Path

import pytest

from mainshare_client.sharing.state import update_connection
from tests.rigs.apps import Engineer, words
from tests.rigs.pulled_models import hub_model, on_the_starter, spoil


@pytest.mark.usefixtures("undrawn")
def test_a_member_sees_what_the_hub_has_added(published, mainshare, example, monkeypatch):
    artifact = hub_model(base=on_the_starter(0.002))
    monkeypatch.setattr("mainshare_client.sharing.repository.Repository.artifact", lambda *_: artifact)
    engineer = Engineer()
    share_page = words(engineer.post("/share/pull"))
    terminal = " ".join(mainshare("pull").out.split())
    for shown in (terminal, share_page):
        assert "cast iron more breaks 1.7 (1.3 to 2.2)" in shown
        assert "ductile iron cannot tell 1.2 (1.0 to 1.5)" in shown
        assert "PVC fewer breaks 0.60" in shown
        assert "neither clearly better nor clearly worse than the starter" in shown
        assert "Results use global@1, unless your own breaks clearly favour another model." in shown
    update_connection(contributed=True)
    mainshare("report", *example, "-o", "report.html")
    report = html.unescape(Path("report.html").read_text("utf-8"))
    assert "cast iron 1.7 (1.3 to 2.2), more breaks" in report
    assert "give no fair comparison, since global@1 may have been trained on them" in report
    spoil("global")
    assert "has changed since it was verified" in words(engineer.get("/share"))
