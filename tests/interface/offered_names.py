"""Describes the library: its modules, what `sootline.open` leads to, and the names that its own users import."""

import ast
import inspect
import pkgutil
import re
import textwrap
from contextlib import suppress
from dataclasses import fields
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import sootline
from sootline import errors

ROOT = Path(sootline.__file__).parent
_UNPACKAGED = ("tests", "benchmarks", "build")
# Importing the first runs the command line, and the second runs only under Alembic.
_SCRIPTS = ("sootline.__main__", "sootline.migrations.env")
_REGISTRIES = ("sootline.relocate.methods.METHODS", "sootline.analysis.registry.ANALYSES")

_KEYWORDS = {
    "ingest": "sootline.ingest.declared.Declared",
    "scan_trace": "sootline.ingest.scans.records.options.TraceOptions",
}


def described():
    """Parameters are promised for the documented interface. Of other names, only that they exist."""
    found = {f"module {name}": {} for name in _modules()} | {f"name {name}": {} for name in _imported_by_users()}
    found["name sootline.__version__"] = {}
    called = ["sootline.open", *_documented()]
    called += [f"sootline.errors.{name}" for name, value in vars(errors).items() if _is_own(name, value, errors)]
    found |= {f"name {name}": _parameters(pkgutil.resolve_name(name)) for name in called}
    for owner in _classes_reached(map(pkgutil.resolve_name, called)):
        found.setdefault(f"name {(dotted := f'{owner.__module__}.{owner.__name__}')}", {})
        found |= {f"member {dotted}.{name}": takes for name, takes in _members(owner).items()}
    return found | _options()


def looked_up(promised):
    """Describe those of the promised modules, names and members that still exist."""
    found = _options()
    for thing in promised:
        sort, _, name = thing.partition(" ")
        with suppress(ImportError, AttributeError, KeyError):
            if sort == "module" and (name in _modules() if name in _SCRIPTS else import_module(name)):
                found[thing] = {}
            elif sort == "name":
                found[thing] = _parameters(pkgutil.resolve_name(name))
            elif sort == "member":
                owner, _, member = name.rpartition(".")
                found[thing] = _members(pkgutil.resolve_name(owner))[member]
    return found


def _modules():
    paths = (path.relative_to(ROOT).with_suffix("").parts for path in ROOT.glob("[!.]*/**/*.py"))
    paths = [*paths, *((path.stem,) for path in ROOT.glob("*.py"))]
    return [".".join(("sootline", *parts)).removesuffix(".__init__") for parts in paths if parts[0] not in _UNPACKAGED]


def _options():
    """The keywords that a method takes as `**given` are the fields of a class of options."""
    classes = {method: pkgutil.resolve_name(name) for method, name in _KEYWORDS.items()}
    classes |= {method: job.options for name in _REGISTRIES for method, job in pkgutil.resolve_name(name).items()}
    return {
        f"options {method}": {"named": [field.name for field in fields(options)], "required": []}
        for method, options in classes.items()
    }


def _is_own(name, value, module):
    return not name.startswith("_") and getattr(value, "__module__", None) == module.__name__


def _documented():
    pages = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    names = set(re.findall(r"\bsootline(?:\.\w+)+", pages))
    for module, imported in re.findall(r"from (sootline[.\w]*) import ([\w, ]+)", pages):
        names |= {f"{module}.{name.strip()}" for name in imported.split(",")}
    return sorted(filter(_exists, names))


def _imported_by_users():
    """Yield what the tests and benchmarks import, and what they then take from an imported module."""
    for path in (*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        bound = {"sootline": "sootline"} | _imports(tree, None)
        names = set(bound.values())
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in bound:
                module = bound[node.value.id]
                names |= {f"{module}.{node.attr}"} if inspect.ismodule(pkgutil.resolve_name(module)) else set()
        yield from (name for name in names if "._" not in name and _exists(name))


def _exists(dotted):
    with suppress(ImportError, AttributeError):
        pkgutil.resolve_name(dotted)
        return True
    return False


def _imports(tree, package):
    """Map each name that a file imports from Sootline, late or only for typing, to its dotted name."""
    bound = {}
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
        module = resolve_name("." * node.level + (node.module or ""), package)
        if module.partition(".")[0] == "sootline":
            bound |= {each.asname or each.name: f"{module}.{each.name}" for each in node.names}
    return bound


def _classes_reached(starts):
    """Follow the annotations of results and fields from these functions and classes, and add every error."""
    for name in set(_modules()) - set(_SCRIPTS):
        import_module(name)
    waiting, reached = [*starts, *_descendants(errors.SootlineError)], set()
    while waiting:
        thing = waiting.pop()
        if inspect.isfunction(thing):
            waiting += _classes_named(thing.__annotations__.get("return"), thing.__module__)
        elif inspect.isclass(thing) and thing not in reached:
            reached.add(thing)
            for base in _own_bases(thing):
                for name, annotation in inspect.get_annotations(base).items():
                    waiting += [] if name.startswith("_") else _classes_named(annotation, base.__module__)
                public = (value for name, value in vars(base).items() if not name.startswith("_") or name == "__init__")
                waiting += filter(inspect.isfunction, map(_function_of, public))
    return reached


def _descendants(parent):
    return [each for child in parent.__subclasses__() for each in (child, *_descendants(child))]


def _classes_named(annotation, module_name):
    if not module_name.startswith("sootline"):
        return []
    module = import_module(module_name)
    bound = _imports(ast.parse(inspect.getsource(module)), module.__package__)
    words = re.findall(r"[\w.]+", str(annotation))
    names = (bound.get(word, word if word.startswith("sootline.") else f"{module_name}.{word}") for word in words)
    found = map(pkgutil.resolve_name, filter(_exists, filter(re.compile(r"\w+(\.[A-Za-z]\w*)+").fullmatch, names)))
    return [each for each in found if inspect.isclass(each) and _own_bases(each)]


def _own_bases(owner):
    return [base for base in owner.__mro__ if base.__module__.startswith("sootline")]


def _function_of(member):
    """Take the function out of a property, a cached property or a class method."""
    return next((getattr(member, name) for name in ("fget", "func", "__func__") if hasattr(member, name)), member)


@cache
def _members(owner):
    """Map the public fields, properties and methods of a class to their parameters."""
    members = {}
    for base in reversed(_own_bases(owner)):
        nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base))))
        stored = (node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
        members |= {node.attr: {} for node in stored if ast.unparse(node.value) == "self"}
        members |= {name: {} for name in inspect.get_annotations(base)}
        for name, value in vars(base).items():
            is_method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
            members[name] = _parameters(getattr(owner, name)) if is_method else {}
    return {name: takes for name, takes in members.items() if name in ("__enter__", "__exit__") or name[0] != "_"}


def _parameters(function):
    """A `**keywords` is not recorded, so that it may give way to the keywords themselves."""
    try:
        every = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    every = [each for each in every if each.name != "self" and each.kind != each.VAR_KEYWORD]
    return {
        "positional": [
            "*" if each.kind == each.VAR_POSITIONAL else each.name for each in every if each.kind != each.KEYWORD_ONLY
        ],
        "named": [each.name for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)],
        "required": [each.name for each in every if each.default is each.empty and each.kind != each.VAR_POSITIONAL],
    }
