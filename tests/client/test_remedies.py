"""A remedy is data, which the commands, the app and the report each word for their own reader."""

import ast
import html
import pickle
import re
from pathlib import Path
from string import Formatter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client import api
from mainshare_client.app.wording import APP
from mainshare_client.reading.decisions.findings import CODES
from mainshare_client.reporting.wording import REPORT
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.command_line import COMMAND_LINE
from mainshare_schemas.remedies.messages import Message, Remedy, prefixed, reword
from tests.rigs.apps import FOR_A_TERMINAL, Engineer, words
from tests.rigs.needs import PROJECT
from tests.rigs.tables import written


def names_in_braces(sentence):
    return {name for _, name, _, _ in Formatter().parse(sentence) if name}


@pytest.mark.parametrize("wording", [COMMAND_LINE, APP], ids=["commands", "app"])
def test_the_commands_and_the_app_can_word_every_action(wording):
    assert set(wording) == set(Action)


def test_the_report_says_what_to_do_about_every_warning_on_the_files():
    remedies = [remedy for severity, remedy in CODES.values() if severity == "warning" and remedy]
    assert [remedy for remedy in remedies if not reword(remedy, REPORT)] == []


@pytest.mark.parametrize("wording", [APP, REPORT], ids=["app", "report"])
def test_other_readers_need_no_terminal_and_no_further_details(wording):
    assert [sentence for sentence in wording.values() if FOR_A_TERMINAL.search(sentence)] == []
    for action, sentence in wording.items():
        assert names_in_braces(sentence) <= names_in_braces(COMMAND_LINE[action])


def texts_in(path):
    """Give the strings of a module, but for its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return [value for value in constants if isinstance(value, str)]


def test_no_message_below_the_commands_names_a_command_or_a_flag():
    client = PROJECT / "client" / "mainshare_client"
    shared = [path for path in client.glob("*/**/*.py") if path.parent.name not in ("commands", "app")]
    texts = [text for path in shared for text in texts_in(path)]
    # The mapping files that are written for the commands start with a comment on how to use them.
    messages = [text for text in texts if not text.startswith("# ")]
    assert len(messages) > 1000
    assert [text for text in messages if re.search(r"`mainshare |`validate |(^| )--[a-z]{2}", text)] == []


def test_one_problem_is_worded_for_each_reader():
    doubt = Message("The unit is unclear.", Remedy(Action.CONFIRM_SETTING, setting=("pipes", "length_unit")))
    message = prefixed("pipes.csv:", doubt)
    problem = "pipes.csv: The unit is unclear."
    assert message == f"{problem} Check that, and set length_unit under [pipes] in the mapping file."
    assert reword(message, APP) == f"{problem} Check that below."
    assert reword(message, REPORT) == f"{problem} Check that, and correct how the file is read."


@given(st.text() | st.sampled_from(["{name}", "{", "give --as-of.", "`max_distance_m` in the mapping file"]))
def test_a_users_own_text_is_never_reworded(text):
    message = Message(text, Remedy(Action.CHOOSE_LAYER_SETTING, {"choices": text}, ("layers", "sheet")))
    assert reword(text, APP) == text
    assert reword(message, APP) == f"{text} Set sheet: {text}."


def test_an_error_keeps_its_remedy_on_the_way_to_another_process(example):
    with pytest.raises(api.DataError) as raised:
        api.read("pipes.csv", mapping=written("m.toml", '[pipes.columns]\nlength = "nope"'))
    copy = pickle.loads(pickle.dumps(raised.value))
    assert copy.message.remedy == Remedy(Action.CORRECT_COLUMN_NAME)
    assert str(copy) == str(raised.value) == f"{copy.message.problem} Correct its name in the mapping file."


def test_the_list_of_problems_holds_each_remedy_as_a_sentence(mainshare, example):
    pipes = pd.read_csv("pipes.csv", dtype=str)
    pipes.loc[0, "material"] = "ZQ"
    pipes.to_csv("pipes.csv", index=False)
    mainshare("validate", "pipes.csv", "--problems", "problems.csv")
    remedies = pd.read_csv("problems.csv").set_index("code")["remedy"]
    assert remedies["unrecognised_material"] == "Say what each code means under [pipes.materials] in the mapping file."


def test_the_check_page_quotes_a_code_that_looks_like_a_setting_as_it_is(example):
    pipes = pd.read_csv("pipes.csv", dtype=str)
    pipes.loc[:9, "material"] = "max_distance_m"
    pipes.to_csv("pipes.csv", index=False)
    page = words(Engineer().give(pipes="pipes.csv"))
    assert '"max_distance_m"' in page
    assert "Say what each code means below." in page


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("folder", "pipes", "breaks"),
    [("kitchener", "Water_Mains.csv", "Water_Main_Breaks.csv"), ("qwat", "pipes.csv", "leaks.csv")],
)
def test_the_report_for_the_council_names_no_command(mainshare, data, folder, pipes, breaks):
    mainshare("report", data / folder / pipes, "--breaks", data / folder / breaks, "--budget", "1m", "-o", "r.html")
    page = Path("r.html").read_text("utf-8")
    text = html.unescape(re.sub(r"<(script|style).*?</\1>|<.*?>", " ", page, flags=re.S))
    assert "The costs are placeholders, not yours. Put in the utility's own" in text
    assert FOR_A_TERMINAL.findall(text) == []
