"""`sootline account`."""

import sys
from typing import Annotated

from typer import Context, Option, Typer, prompt

from .common import ArchiveOption, Csv, opened
from .terminal import print_table, say

Role = Annotated[str | None, Option(metavar="reader|archivist|admin", help="The first account must be an admin's.")]
command = Typer(no_args_is_help=True, rich_markup_mode=None)


def _password() -> str:
    """Ask for a password, or read it from standard input. As a flag, other users of the machine could see it."""
    if sys.stdin.isatty():
        return prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    return sys.stdin.readline().rstrip("\r\n")


@command.command("add")
def add(context: Context, name: str, role: Role = "archivist", archive: ArchiveOption = None) -> None:
    """Add an account. Its password is asked for, or read from standard input."""
    with opened(context, archive) as store:
        store.accounts.add(name, str(role), _password())
    say(f"Added {name}, as {role}.")


@command.command("change")
def change(context: Context, name: str, role: Role = None, archive: ArchiveOption = None) -> None:
    """Give an account another role, or with no --role another password."""
    with opened(context, archive) as store:
        store.accounts.change(name, role=role, password=None if role else _password())
    say(f"Changed {name}.")


@command.command("remove")
def remove(context: Context, name: str, archive: ArchiveOption = None) -> None:
    """Remove an account and its tokens. Its revisions keep its name."""
    with opened(context, archive) as store:
        store.accounts.remove(name)
    say(f"Removed {name}.")


@command.command("token")
def token(
    context: Context,
    name: str,
    label: Annotated[str, Option(metavar="TEXT", help="What it is for.")] = "Made on the command line",
    archive: ArchiveOption = None,
) -> None:
    """Print a new API token, which has the account's role. It cannot be shown again."""
    with opened(context, archive) as store:
        say(store.accounts.token(name, label))


@command.command("list")
def listing(context: Context, csv: Csv = False, archive: ArchiveOption = None) -> None:
    """List the accounts."""
    with opened(context, archive) as store:
        print_table(store.accounts.list(), csv)
