"""Each public method says what its parameters are, and has an example that runs."""

import doctest
import inspect
import re
import shutil

import pandas as pd
import pytest

import sootline
from sootline import messages


def methods_of(owner):
    found = inspect.getmembers(owner, inspect.isfunction)
    return {f"{owner.__name__}.{name}": method for name, method in found if not name.startswith("_")}


PUBLIC = {"open": sootline.open} | methods_of(sootline.Archive) | methods_of(sootline.Run)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    with sootline.example_archive(tmp_path_factory.mktemp("example") / "archive") as archive:
        return archive.folder


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_method_describes_each_parameter(name):
    headings = re.findall(r"^([*\w]+(?:, \w+)*)(?: ?:.*)?\n    \S", inspect.getdoc(PUBLIC[name]), re.MULTILINE)
    described = {word.lstrip("*") for heading in headings for word in heading.split(", ")}
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    assert {each.name for each in parameters} - {"self"} - described == set()
    assert [each.name for each in parameters if each.kind == each.VAR_KEYWORD] == []


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*PUBLIC, "sootline", "Message"])
def test_the_example_runs(name, example):
    shutil.copytree(example, "example-archive")
    documented = PUBLIC.get(name) or {"sootline": sootline, "Message": messages.Message}[name]
    with sootline.open("example-archive") as archive:
        names = {
            "sootline": sootline,
            "pd": pd,
            "archive": archive,
            "Message": messages.Message,
            "worded": messages.worded,
        }
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(documented), names, name, None, 0)
        report = []
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, verbose=False)
        failed, _ = runner.run(test, out=report.append)
    assert test.examples
    assert not failed, "".join(report)
