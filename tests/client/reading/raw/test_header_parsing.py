import pytest

from mainshare_client.reading.columns.header_scores import HEADER_PATTERNS
from mainshare_client.reading.raw.header_parsing import parse_header
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary, split_terms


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
    assert parse_header(words.replace(" ", "").upper()).words == tuple(words.split())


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
    assert not parse_header(header).matches(idea)


def test_a_pattern_can_want_forbid_and_allow_nothing_else():
    header = parse_header("Pipe Shape Length (m)")
    patterns = ("length", "length drawn", "length !drawn", "only length", "only length drawn", "age, length")
    assert [header.matches(pattern) for pattern in patterns] == [True, True, False, False, True, True]


def test_every_pattern_is_made_of_ideas_that_exist():
    patterns = [
        patterns
        for fields in HEADER_PATTERNS.values()
        for naming in fields.values()
        for patterns in vars(naming).values()
    ]
    used = {word.removeprefix("!") for pattern in split_terms(*patterns) for word in pattern.split()}
    assert used - load_vocabulary("headers")["ideas"].keys() == {"only", "measure"}
