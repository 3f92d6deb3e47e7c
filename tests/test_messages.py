"""Messages are codes with parameters, and only the edges spell options."""

import ast
import json
import pickle
import re
from collections import defaultdict
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sootline
from sootline import errors
from sootline.errors import BadInput, BadOption, Fault
from sootline.messages import Message, Option, worded

ROOT = Path(sootline.__file__).parent
INNER = "analysis api archive catalogue earth ingest parallel publish relocate scans".split()  # noqa: SIM905
ERRORS = {name for name, value in vars(errors).items() if isinstance(value, type) and issubclass(value, Exception)}


def as_flag(option):
    return f"--{option.keyword}" + ("" if option.value in (None, True) else f" {option.value}")


def trees(*folders):
    for path in sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        yield path.relative_to(ROOT), ast.parse(path.read_text(encoding="utf-8"))


def calls(tree, *names):
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", None)) in names:
            yield node


def test_an_option_is_named_as_each_edge_names_it_even_inside_another_message():
    inner = Message("inner", "give {@new=True}, {zone:@timezone} or {other}", zone="+09:00", other=Option("crs"))
    error = BadInput([Fault("a.csv", 3, Message("outer", "{count:#time}: {remedy}", count=1200, remedy=inner))])
    assert str(error).endswith("a.csv, line 3: 1,200 times: give `new=True`, `timezone='+09:00'` or `crs=`")
    assert worded(error.message, as_flag).endswith("a.csv, line 3: 1,200 times: give --new, --timezone +09:00 or --crs")
    assert (error.faults[0].code, error.faults[0].parameters["count"]) == ("outer", 1200)


@given(st.text())
def test_a_users_text_stays_text_through_storing_and_pickling(text):
    message = Message("cell", "'{text}' in {names:list2}; see {@form}", text=text, names=iter("abc"), n=np.int64(3))
    for again in (
        message,
        pickle.loads(pickle.dumps(message)),
        Message.from_json(json.loads(json.dumps(message.to_json()))),
    ):
        assert worded(again + ".", as_flag) == f"'{text}' in a, b and 1 more; see --form."
        assert (again.code, again.parameters) == ("cell", {"text": text, "names": ["a", "b", "c"], "n": 3})


def test_an_error_made_of_plain_words_still_works():
    assert (str(BadOption("No.")), BadOption("No.").code, Fault("f", None, "bad").code) == ("No.", "text", "text")


@pytest.mark.parametrize("folder", INNER)
def test_no_flag_is_spelt_below_the_commands(folder):
    spelt = []
    for path, tree in trees(folder):
        if path.name == "statuses.py":  # Its words are stored in runs' tables, and never change.
            continue
        declared = {id(each.value) for call in calls(tree, "option") for each in call.keywords if each.arg == "flag"}
        for node in ast.walk(tree):
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in declared
            if is_text and re.search(r"(?<![\w!-])--[a-z]", node.value):
                spelt.append(f"{path}:{node.lineno}")
    assert spelt == []


@pytest.mark.parametrize("folder", [*INNER, "service", "commands", "demo"])
def test_no_error_fault_or_notice_is_made_of_bare_words(folder):
    bare = []
    for path, tree in trees(folder):
        places = [(call, 0) for call in calls(tree, *ERRORS, "Unreadable", "Undeclared", "notice")]
        places += [(call, 1) for call in calls(tree, "fault", "refused")] + [(call, 2) for call in calls(tree, "Fault")]
        for call, at in places:
            if any(isinstance(words, ast.Constant | ast.JoinedStr) for words in call.args[at : at + 1]):
                bare.append(f"{path}:{call.lineno}")
    assert bare == []


def test_each_code_has_one_template_and_is_given_its_parameters():
    templates, wrong = defaultdict(set), []
    for path, tree in trees(*INNER, "service", "commands", "demo"):
        for call in calls(tree, "Message"):
            code, template = call.args
            if isinstance(template, ast.Name):  # The nearest assignment above the call.
                given = (node for node in ast.walk(tree) if isinstance(node, ast.Assign) and node.lineno <= call.lineno)
                named = [node for node in given if ast.unparse(node.targets[0]) == template.id]
                template = max(named, key=lambda node: node.lineno).value if named else template
            if not isinstance(code, ast.Constant) or not isinstance(template, ast.Constant):
                wrong.append(f"{path}:{call.lineno} has no literal code and template")
                continue
            templates[code.value].add(template.value)
            wanted = {name for _, name, _, _ in Formatter().parse(template.value) if name and name[0] != "@"}
            keywords = {each.arg for each in call.keywords}
            if None not in keywords and not wanted <= keywords:
                wrong.append(f"{path}:{call.lineno} lacks {wanted - keywords}")
    assert wrong == []
    assert {code: words for code, words in templates.items() if len(words) > 1} == {}
