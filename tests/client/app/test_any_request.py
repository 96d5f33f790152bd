"""Whatever a form holds, the app answers with a page or a clear error. The routes that reach a hub are left out."""

import io
import json
from pathlib import Path
from urllib.parse import urlencode

from hypothesis import given, settings
from hypothesis import strategies as st

from mainshare_client.output.example import write_simulated
from mainshare_models.simulator.towns import Town, simulate
from tests.rigs.apps import HOME, Engineer

ODD = st.sampled_from(
    ["", " ", "0", "-1", "7", "1e999", "nan", "2031-02-30", "<b>", "\0", "²", "9" * 400, "P000001", "[]"]
)
UNIT = json.dumps(["pipes", "length_unit"])
COSTS = {f"cost-{number}": "500" for number in range(7)}
TERMS = {"setup_cost": "", "discount_rate": "3", "save_up": "yes"}
FORMS = {
    "/check": {UNIT: "m", f"was:{UNIT}": "ft", "filter:pipes": "street"},
    "/results": {"title": "Mains", "units": "us", "model": "", "as_of": "", "utility": "Ours"},
    "/plan": {
        "budget": "90k",
        "years": "2",
        "objective": "risk",
        "repair_cost": "9",
        "currency": "$",
        **COSTS,
        **TERMS,
    },
    "/plan/force": {"how": "in", "id": "P000002", "year": ""},
    "/plan/lining": {
        "lining-1": "200",
        "life_years": "40",
        "effect": "70",
        "smallest": "0",
        "largest": "900",
        "material": "cast_iron",
    },
    "/plan/works": {"files": None, "saving": "20", "barred_years": "3", "column": ""},
    "/outlook": {"slow": "0", "usual": "1", "fast": "2", "target": "5"},
    "/risk": {"files": None},
    "/files": {"mapping": None},
}
QUERIES = {"/pipes": ["sort", "page", "search", "material", "zone"], "/pipe": ["id"], "/share": ["epsilon"]}


def test_any_form_or_query_gets_a_page_or_a_clear_error():
    write_simulated(simulate(Town(pipes=40, climate=4), 0), Path())
    engineer = Engineer()
    engineer.give(pipes="pipes.csv", breaks="breaks.csv")

    def is_answered(response):
        return response.status_code in (200, 400, 404, 422) and "Traceback" not in response.text

    @settings(max_examples=120)
    @given(st.sampled_from(sorted(FORMS)), st.data())
    def post(path, data):
        form = {name: value for name, value in FORMS[path].items() if value is not None}
        name = data.draw(st.sampled_from([*FORMS[path], "undo", "logo"]))
        value = data.draw(st.none() | ODD)
        if value is None:
            form.pop(name, None)
        else:
            form[name] = (io.BytesIO(value.encode()), "a.toml") if name in ("files", "mapping", "logo") else value
        assert is_answered(engineer.client.post(f"/secret{path}", base_url=HOME, data=form, headers={"X-Stay": "yes"}))

    @settings(max_examples=25)
    @given(st.sampled_from(sorted(QUERIES)), ODD, st.data())
    def get(path, value, data):
        assert is_answered(engineer.get(f"{path}?{urlencode({data.draw(st.sampled_from(QUERIES[path])): value})}"))

    post()
    get()
    # Whatever was stored along the way, every page still opens.
    assert [
        path
        for path in ("/", "/check", "/results", "/risk", "/plan", "/outlook")
        if not is_answered(engineer.get(path))
    ] == []
