"""The manual's examples run, its links lead somewhere, and its lists are whole."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import pytest

from mainshare_client.reading.decisions import mapping
from mainshare_client.reading.decisions.findings import CODES
from mainshare_models.families.registry import FAMILIES
from tests.rigs.needs import PROJECT
from tests.rigs.processes import free_port, serve_process

DOCS = PROJECT / "docs"
PAGES = [PROJECT / "README.md", *sorted(DOCS.glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|toml|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
@pytest.mark.usefixtures("undrawn")
def test_the_examples_run(page, mainshare, mainshare_hub, request):
    invitation = str(request.getfixturevalue("published").invite("reader")) if page.name == "sharing.md" else ""
    port = free_port()
    with ExitStack() as running:
        for language, block in examples(page):
            if language == "toml":
                Path(block.split()[1]).write_text(block)
            elif language == "python":
                exec(block, {})
            for line in block.splitlines() if language == "sh" else ():
                program, *arguments = shlex.split(line.replace("INVITE", invitation).replace(":8000", f":{port}"))
                if arguments == ["serve"]:
                    running.enter_context(serve_process(port))
                else:
                    {"mainshare": mainshare, "mainshare-hub": mainshare_hub}[program](*arguments)
                    assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).stat().st_size


def test_every_link_leads_somewhere_and_every_page_is_linked():
    targets = {
        (page.parent / link).resolve()
        for page in PAGES
        for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    }
    assert [target for target in targets if not target.exists()] == []
    assert {*PAGES[1:], *DOCS.glob("images/*")} <= targets


def test_every_link_to_a_section_finds_its_heading():
    def sections(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([^)]*)#(.*?)\)", page.read_text("utf-8"))]
    assert len(links) > 20
    assert [link for link in links if link[2] not in sections(link[0].parent / (link[1] or link[0].name))] == []


def test_every_finding_is_documented_with_its_level_and_is_raised_somewhere():
    documented = dict(re.findall(r"^\| `(\w+)` \| (\w+) \|", (DOCS / "findings.md").read_text("utf-8"), re.M))
    assert documented == {code: severity for code, (severity, _) in CODES.items()}
    source = "".join(
        path.read_text("utf-8")
        for path in Path(mapping.__file__).parents[2].rglob("*.py")
        if path.name != "findings.py"
    )
    assert [code for code in CODES if f'"{code}"' not in source] == []


def test_every_setting_of_the_mapping_and_every_family_is_documented():
    sections = (mapping.PipeSettings, mapping.BreakSettings, mapping.StreetSettings, mapping.WeatherSettings)
    names = {name for section in sections for name in section.model_fields}
    names |= {
        name
        for fields in (mapping.PipeField, mapping.BreakField, mapping.StreetField, mapping.WeatherField, mapping.Role)
        for name in get_args(fields)
    }
    assert [
        name for name in names if not re.search(rf"[`.]{name}\b", (DOCS / "mapping-file.md").read_text("utf-8"))
    ] == []
    for page in ("models.md", "accuracy.md"):
        assert [family for family in FAMILIES if f"`{family}`" not in (DOCS / page).read_text("utf-8")] == []
