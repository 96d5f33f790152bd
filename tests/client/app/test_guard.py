import re
import socket

import pytest

from tests.rigs.apps import HOME, Engineer

STRANGERS = [
    ("", {}),
    ("/secre", {}),
    ("/secretx", {}),
    ("/%C3%A9", {}),
    ("/secret", {"Host": "rebound.example.org:8123"}),
    ("/secret", {"Host": "127.0.0.1:8124"}),
    ("/secret", {"Origin": "http://127.0.0.1:8124"}),
    ("/secret", {"Origin": "null"}),
]


def test_every_route_refuses_a_wrong_secret_host_or_origin(tmp_path):
    engineer = Engineer()
    routes = [
        (method, re.sub(r"<.*?>", "app.css", rule.rule))
        for rule in engineer.app.url_map.iter_rules()
        for method in rule.methods
    ]
    assert len(routes) > 50
    for start, headers in STRANGERS:
        answers = [engineer.client.open(start + path, base_url=HOME, method=m, headers=headers) for m, path in routes]
        assert {answer.status_code for answer in answers} == {403}, (start, headers)
        assert not any("secret" in answer.text for answer in answers)
    assert not (tmp_path / "client-home").exists()
    assert engineer.client.get("/secret/", base_url=HOME, headers={"Origin": HOME}).status_code == 200


@pytest.mark.parametrize("path", ["/static/../workspace.py", "/shared/report.html", "/download/setup.json"])
def test_no_other_file_is_served(path):
    assert Engineer().get(path).status_code == 404


def test_a_port_that_is_taken_is_named(mainshare):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Leave --port out" in mainshare("app", "--no-browser", "--port", taken.getsockname()[1], code=1).err
