"""The commands, routes and Python names of a release stay in every later one."""

import inspect
import json
import sys
from dataclasses import dataclass

import offered_commands
import offered_names
import offered_routes
import pytest
from snapshot import KEPT, losses, today

from sootline import cli, errors
from sootline.api import Archive
from sootline.commands import export, plot
from sootline.service import rest

FIRST = json.loads((KEPT / "d1f295b.json").read_text(encoding="utf-8"))


def promised(*sorts):
    return {thing: takes for thing, takes in FIRST.items() if thing.startswith(sorts)}


@pytest.mark.parametrize("kept", sorted(KEPT.glob("*.json")), ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_offered(kept):
    released = json.loads(kept.read_text(encoding="utf-8"))
    assert losses(released, today(released)) == []


def test_a_removed_verb_or_flag_is_a_loss_and_an_optional_argument_is_not(monkeypatch):
    def change(command, changed):
        signature = inspect.signature(command)
        parameters = filter(None, map(changed, signature.parameters.values()))
        monkeypatch.setattr(command, "__signature__", signature.replace(parameters=parameters), raising=False)

    monkeypatch.setattr(cli, "VERBS", {verb: text for verb, text in cli.VERBS.items() if verb != "log"})
    change(export.command, lambda each: None if each.name == "layer" else each)
    change(plot.command, lambda each: each.replace(default=None) if each.name == "out" else each)
    assert losses(promised("command"), offered_commands.described()) == [
        "command sootline export has lost --layer VALUE",
        "command sootline log is gone",
    ]


def test_a_removed_route_is_a_loss(monkeypatch):
    monkeypatch.setattr(rest.router, "routes", [route for route in rest.router.routes if route.path != "/api/amend"])
    assert losses(promised("route"), offered_routes.described()) == ["route POST /api/amend is gone"]


def test_a_removed_module_name_field_or_default_is_a_loss(monkeypatch):
    @dataclass
    class Fault:
        file: str
        cause: str

    Fault.__module__ = "sootline.errors"
    monkeypatch.setattr(inspect, "getsource", lambda thing: "")
    monkeypatch.setattr(offered_names, "_members", offered_names._members.__wrapped__)
    names = promised("module sootline.jobs", "name sootline.errors", "member sootline.errors.Fault")
    names |= promised(*(f"member sootline.api.Archive.{name}" for name in ("tag", "diff", "log")))
    monkeypatch.setitem(sys.modules, "sootline.jobs", None)
    monkeypatch.delattr(errors, "Conflict")
    monkeypatch.setattr(errors, "Fault", Fault)
    monkeypatch.setattr(Archive, "tag", lambda self, name, revision: 0, raising=False)
    monkeypatch.setattr(Archive, "diff", lambda self, b=None, a=None: 0, raising=False)
    monkeypatch.setattr(Archive, "log", lambda self, new_and_optional=None: 0, raising=False)
    assert sorted(losses(names, offered_names.looked_up(names))) == [
        "member sootline.api.Archive.diff no longer begins with a, b",
        "member sootline.api.Archive.tag now requires revision",
        "member sootline.errors.Fault.line is gone",
        "module sootline.jobs is gone",
        "name sootline.errors.Conflict is gone",
        "name sootline.errors.Fault has lost line",
        "name sootline.errors.Fault no longer begins with file, line, cause",
    ]
