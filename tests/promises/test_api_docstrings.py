"""Each function of the API explains its parameters, its result and its errors, with an example that runs."""

import doctest
import inspect
import re

import pytest

from mainshare_client import api

FUNCTIONS = [getattr(api, name) for name in api.__all__ if inspect.isfunction(getattr(api, name))]
every_function = pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)


def section(function, title):
    """Give the indented lines under one of a docstring's headings, or nothing if it has no such heading."""
    match = re.search(rf"^{title}:\n((?: {{4}}.*\n?)+)", inspect.getdoc(function), re.MULTILINE)
    return match[1] if match else ""


def entries(function, title):
    return re.findall(r"^ {4}(\w+): \S", section(function, title), re.MULTILINE)


@every_function
def test_every_parameter_is_explained_in_order(function):
    assert entries(function, "Args") == list(inspect.signature(function).parameters)


@every_function
def test_the_result_is_explained_if_there_is_one(function):
    returns_something = inspect.signature(function).return_annotation is not None
    assert bool(section(function, "Returns")) == returns_something


@every_function
def test_the_errors_are_explained_and_are_those_of_the_api(function):
    errors = entries(function, "Raises")
    assert errors
    assert set(errors) <= set(api.__all__)


@every_function
@pytest.mark.usefixtures("example", "undrawn")
def test_the_example_gives_what_it_shows(function):
    # It starts with no names, so that it works as it stands when a reader pastes it.
    example = doctest.DocTestParser().get_doctest(section(function, "Example"), {}, function.__name__, None, None)
    failures = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=failures.append)
    assert f"api.{function.__name__}(" in example.docstring
    assert result.failed == 0, "".join(failures)
