"""Makes a public function refuse a mistyped keyword with the one that was meant, and show all its keywords in help."""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, Unpack, cast, get_args, get_origin, get_type_hints

from .arguments import spread_out, tidied, wrong_type
from .errors import ArchiveUnavailable, BadOption, SootlineError

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)


def open_ended(function: F) -> F:
    """Mark a function that checks its own keywords, since they depend on the method that it is asked to run."""
    function.is_open_ended = True  # type: ignore[attr-defined]
    return function


def public(function: F) -> F:
    """Check a function's keywords when it is called, and tidy its arguments as `arguments.py` tells.

    Keywords that it takes as `**options: Unpack[Keywords]` are also spelt out in its signature and its docstring,
    which is where a notebook looks for them.
    """
    signature = inspect.signature(function)
    parameters = list(signature.parameters.values())
    rest = parameters.pop() if parameters and parameters[-1].kind == inspect.Parameter.VAR_KEYWORD else None
    hints = {}
    if rest and get_origin(rest.annotation) is Unpack:
        hints = get_type_hints(get_args(rest.annotation)[0], include_extras=True)
        hints = {name: hint for name, hint in hints.items() if name not in signature.parameters}
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters += [inspect.Parameter(n, keyword, default=None, annotation=h.__origin__) for n, h in hints.items()]
    known = [each.name for each in parameters if each.kind != each.VAR_POSITIONAL and each.name != "self"]
    types = {each.name: Any if each.annotation is each.empty else each.annotation for each in parameters}
    places = [each.name for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    many = next((each.name for each in parameters if each.kind == each.VAR_POSITIONAL), "")
    is_open = getattr(function, "is_open_ended", bool(rest and not hints))

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in known and not (is_open and _is_complete(signature, arguments, keywords)):
                raise BadOption.unknown(function.__name__, name, known)
        own, more = arguments[: len(places)], arguments[len(places) :]
        named = [(name, tidied(name, value, types[name])) for name, value in zip(places, own, strict=False)]
        named += [(many, value) for value in spread_out(many, more)]
        keywords = {name: tidied(name, value, types.get(name, Any)) for name, value in keywords.items()}
        try:
            return function(*(value for _, value in named), **keywords)
        except (TypeError, ValueError, AttributeError, ArchiveUnavailable) as error:
            # Types are blamed only after a failure, so that whatever an earlier release took is still taken.
            if not isinstance(error, SootlineError) or (isinstance(error, ArchiveUnavailable) and error.__cause__):
                for name, value in (*named, *keywords.items()):
                    if refusal := wrong_type(name, value, types.get(name, Any)):
                        raise refusal from error
            raise

    if hints:
        checked.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        checked.__doc__ = _with_keywords(inspect.getdoc(function) or "", hints)
    return cast(F, checked)


def public_methods(owner: C) -> C:
    """Apply `public` to every public method that a class has or inherits."""
    for name in dir(owner):
        if not name.startswith("_") and inspect.isfunction(method := inspect.getattr_static(owner, name)):
            setattr(owner, name, public(method))
    return owner


def _is_complete(signature: inspect.Signature, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
    """Tell whether a call has all that it requires. If not, its unknown keyword is probably the missing one."""
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def _with_keywords(docstring: str, hints: dict[str, Any]) -> str:
    """Add the keywords, each of which is annotated with its meaning, before the docstring's examples."""
    lines = [
        f"{name}\n{textwrap.indent(textwrap.fill(hint.__metadata__[0], 100), '    ')}" for name, hint in hints.items()
    ]
    section = "\n".join(["Other Parameters", "-" * 16, *lines])
    return docstring.replace("Examples\n---", f"{section}\n\nExamples\n---", 1)
