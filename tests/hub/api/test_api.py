import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from mainshare_hub.home import vault
from mainshare_hub.signing import repository, roots
from mainshare_models.disclosure.records import anonymous_records
from mainshare_schemas import messages
from tests.rigs.networks import simulated, summary

ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from([0, 1, 5, 1700, 2300, 1e-12, 1e9]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=4,
)


@st.composite
def damaged(draw, content):
    """A valid document with one value, at any depth, replaced by anything."""
    if isinstance(content, dict | list) and content and draw(st.integers(0, 9)):
        copy = content.copy()
        keys = list(content) if isinstance(content, dict) else range(len(content))
        key = draw(st.sampled_from(keys))
        copy[key] = draw(damaged(content[key]))
        return copy
    return draw(ANY_JSON)


def test_the_openapi_document_is_valid_and_lists_every_route_of_the_api(rig):
    document = rig.call("GET", "/api/v1/openapi.json").json
    validate(document)
    assert {*document["paths"], "/api/v1/openapi.json"} == {
        r.rule for r in rig.app.url_map.iter_rules() if r.rule.startswith("/api/")
    }


def test_any_request_gets_an_answer_that_the_document_describes_and_never_a_500(rig):
    document = rig.call("GET", "/api/v1/openapi.json").json
    operations = [
        (method, route, about) for route, methods in document["paths"].items() for method, about in methods.items()
    ]
    bodies = [json.loads(c.to_bytes()) for c in (summary(pipes=60), anonymous_records(simulated(pipes=60)))]
    rig.member("a")
    rig.set(uploads_an_hour=10_000)
    statuses = set()

    @settings(max_examples=250)
    @given(st.sampled_from(operations + [o for o in operations if o[0] == "put"] * 6), st.data())
    def check(operation, data):
        method, route, about = operation
        query = data.draw(
            st.fixed_dictionaries(
                {}, optional={p["name"]: st.text(max_size=6) | st.integers() for p in about["parameters"]}
            )
        )
        valid = data.draw(st.sampled_from(bodies)) if method == "put" else {"token": "t"}
        body = (
            data.draw(damaged(valid).map(json.dumps) | st.just(json.dumps(valid)) | st.binary(max_size=20))
            if "requestBody" in about
            else None
        )
        answer = rig.call(method.upper(), route, "a", query_string=query, data=body)
        statuses.add(answer.status_code)
        assert answer.status_code < 500, answer.text
        schema = about["responses"]["200" if answer.status_code == 200 else "default"]["content"][answer.mimetype][
            "schema"
        ]
        jsonschema.Draft202012Validator({**schema, "components": document["components"]}).validate(answer.json)

    check()
    assert {200, 401, 409, 422} <= statuses


def test_releases_come_a_page_at_a_time(rig):
    rig.fill()
    for seed in range(3):
        rig.release(seed)
    first = rig.call("GET", "/api/v1/releases?limit=2", "member 0").json
    rest = rig.call("GET", f"/api/v1/releases?limit=2&before={first['next']}", "member 0").json
    assert [(r["version"], r["current"]) for r in first["releases"] + rest["releases"]] == [
        (3, True),
        (2, False),
        (1, False),
    ]
    assert rest["next"] is None


@pytest.mark.parametrize(
    ("body", "status"), [(b"[" * 100_000, 422), (b'{"a":' * 190 + b"1" + b"}" * 190, 422), (b" " * 2**21, 413)]
)
def test_a_deep_or_oversized_upload_is_refused(rig, monkeypatch, body, status):
    monkeypatch.setattr(messages, "MAX_CONTRIBUTION_BYTES", 2**20)
    rig.member("a")
    answer = rig.call("PUT", "/api/v1/contribution", "a", data=body)
    assert (answer.status_code, answer.mimetype) == (status, "application/problem+json")


def test_uploads_are_limited_for_each_member(rig):
    rig.set(uploads_an_hour=2)
    rig.member("a"), rig.member("b")
    assert [rig.call("PUT", "/api/v1/contribution", who, data=summary().to_bytes()).status_code for who in "aaab"] == [
        200,
        200,
        429,
        200,
    ]


def test_health_readiness_and_metrics(rig, monkeypatch):
    rig.fill()
    assert [rig.call("GET", url).status_code for url in ("/healthz", "/readyz")] == [200, 200]
    text = rig.call("GET", "/metrics", vault.read_secret(rig.hub.home, "metrics.token").decode()).text
    samples = {
        (s.name, *s.labels.values()): s.value for family in text_string_to_metric_families(text) for s in family.samples
    }
    assert samples["mainshare_contributions", "accepted"] == 3
    assert samples["mainshare_request_seconds_count", "/healthz", "200"] == 1

    monkeypatch.setattr(repository, "days_from_now", lambda _: roots.days_from_now(-1))
    repository.sign(rig.hub, force=True)
    assert [rig.call("GET", url).status_code for url in ("/healthz", "/readyz")] == [200, 503]


def test_a_hub_whose_settings_are_broken_is_alive_but_not_ready(rig):
    with (rig.hub.home / "hub.toml").open("a") as settings:
        settings.write("[oops")
    assert [rig.call("GET", url).status_code for url in ("/healthz", "/readyz")] == [200, 503]
