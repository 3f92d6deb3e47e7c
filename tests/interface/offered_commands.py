"""Describes the command line: each verb and subcommand with its arguments and flags."""

import typer.main

from sootline import cli


def described():
    return dict(_commands("sootline", typer.main.get_command(cli.build(list(cli.VERBS)))))


def _commands(words, command):
    """Arguments go by their place, since a script never spells their names."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    positional = [f"argument {place}" for place in range(1, len(arguments) + 1)]
    named = [f"{name} repeated" for name, each in zip(positional, arguments, strict=True) if each.nargs == -1]
    required = [name for name, each in zip(positional, arguments, strict=True) if each.required]
    for option in (each for each in command.params if each.param_type_name == "option"):
        values = "" if option.is_flag else " VALUE" * option.nargs
        named += [flag + values for flag in (*option.opts, *option.secondary_opts)]
        named += [f"{flag} repeated" for flag in option.opts if option.multiple]
        required += option.opts[:1] * option.required
    yield f"command {words}", {"positional": positional, "named": named, "required": required}
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(f"{words} {name}", below)
