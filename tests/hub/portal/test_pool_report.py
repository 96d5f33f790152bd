import re
from pathlib import Path

import pytest
from sqlalchemy import update

from mainshare_hub.store.tables import Release
from mainshare_schemas.card import RateRatio
from mainshare_schemas.materials import Material
from tests.rigs.portal import Visitor
from tests.rigs.pulled_models import hub_model, on_the_starter

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def give_card(rig, **card):
    with rig.hub.transaction() as session:
        session.execute(update(Release).values(card_json=hub_model(**card).card.model_dump_json()))


def test_two_members_get_no_report(rig, mainshare_hub):
    rig.fill(2)
    administrator = Visitor(rig).logged_in()
    assert "needs 3 contributors" in administrator.send("GET", "/report").text
    assert administrator.send("GET", "/report/pool.html").status_code == 409
    assert "needs 3 contributors" in mainshare_hub("report", "-o", "pool.html", code=1).err
    assert not Path("pool.html").exists()


@pytest.mark.usefixtures("undrawn")
def test_the_report_stands_alone_names_nobody_and_says_what_the_model_adds(rig, mainshare_hub):
    def report():
        mainshare_hub("report", "-o", "pool.html")
        return Path("pool.html").read_text("utf-8")

    rig.fill()
    assert "no global model" in report()
    rig.publish()
    give_card(rig)
    assert "trained on the members alone" in report()
    give_card(rig, base=on_the_starter(0.01), members=2)
    assert "+0.010" not in report()
    give_card(rig, base=on_the_starter())
    assert "not known to be better" in report()

    base = on_the_starter(0.01)
    rare = {Material.COPPER: RateRatio(ratio=9, low=8, high=10)}
    give_card(rig, base=base.model_copy(update={"by_material": base.by_material | rare}))
    page = report()
    assert all(text in page for text in ("<b>3</b> utilities", "1.1 to 1.8", "+0.010, give or take 0.004"))
    assert "Main breaks in the pool, 2010 to 2025" in page
    assert not re.search(r"member \d|copper|https?:|href=", page)
    assert Visitor(rig).send("GET", "/report/pool.html").status_code == 303
    assert Visitor(rig).logged_in().send("GET", "/report/pool.html").text == page
