import pytest

from mainshare_client.reading.columns.headers import NAMINGS
from mainshare_client.reading.raw.headings import heading_of
from mainshare_client.reading.vocabulary.lists import terms, vocabulary


@pytest.mark.parametrize(
    "words",
    [
        "an fin pose",
        "long cana",
        "date maj",
        "yr inst",
        "wat main id",
        "installation date",
        "length ft",
        "leitungs nummer",
        "aanleg jaar",
        "data posa",
        "x coord",
        "node 1",
        "qqq diameter",
        "yr qqq",
    ],
)
def test_words_that_are_run_together_are_split(words):
    assert heading_of(words.replace(" ", "").upper()).words == tuple(words.split())


@pytest.mark.parametrize(
    ("header", "idea"),
    [
        ("MAINTENANCE", "pipe"),
        ("PURPOSE", "laid"),
        ("ANODE", "node"),
        ("VALIDATED", "date"),
        ("DRAINAGE", "age"),
        ("MEDIAN", "diameter"),
        ("OVERSIZED", "diameter"),
        ("PLAN", "year"),
    ],
)
def test_a_term_inside_another_word_is_not_that_term(header, idea):
    assert not heading_of(header).says(idea)


def test_a_rule_can_want_forbid_and_allow_nothing_else():
    heading = heading_of("Pipe Shape Length (m)")
    rules = ("length", "length drawn", "length !drawn", "only length", "only length drawn", "age, length")
    assert [heading.says(rule) for rule in rules] == [True, True, False, False, True, True]


def test_every_rule_is_made_of_ideas_that_exist():
    rules = [rules for fields in NAMINGS.values() for naming in fields.values() for rules in vars(naming).values()]
    used = {word.removeprefix("!") for rule in terms(*rules) for word in rule.split()}
    assert used - vocabulary("headers")["ideas"].keys() == {"only", "measure"}
