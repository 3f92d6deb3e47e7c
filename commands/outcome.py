"""What the verbs that make a revision share: values given by name, and the report of what was stored."""

from typing import TYPE_CHECKING, Annotated

import pandas as pd
from typer import Option

from ..catalogue.changes import in_words
from ..errors import BadOption
from .terminal import print_table, say, warn

if TYPE_CHECKING:
    from ..catalogue.receipts import Decided

MOST_SHOWN = 40

Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="COLUMN=VALUE", help="The right value of any column; none clears it. May be repeated."),
]
Force = Annotated[bool, Option("--force", help="Store it although it looks like a slip.")]
Latitude = Annotated[str | None, Option(metavar="DEG", help="The right latitude.")]
Longitude = Annotated[str | None, Option(metavar="DEG", help="The right longitude.")]
Elevation = Annotated[str | None, Option("--elevation-m", metavar="M", help="A station's right elevation.")]


def values_of(settings: list[str] | None, **flags: object) -> dict[str, object]:
    """Those of `--set`, and of the flags that were given."""
    values = {name: value for name, value in flags.items() if value is not None}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise BadOption(f"--set takes a column and its value, as in weight=0.5, not '{setting}'.")
        values[name.strip() if name.startswith("note ") else name.strip().replace("-", "_")] = value
    return values


def print_changes(diff: pd.DataFrame, *, everything: bool = False, is_sample: bool = False) -> None:
    """Old and new values. Of a long list, the first few of each sort."""
    shown = diff
    if len(diff) > MOST_SHOWN and not everything:
        sorts = diff.groupby(["kind", "change"], sort=False)
        shown = sorts.head(max(MOST_SHOWN // sorts.ngroups, 3))
    if len(shown):
        print_table(shown.drop(columns="catalogue") if shown["catalogue"].replace("", None).nunique() < 2 else shown)
    if len(shown) < len(diff):
        say(f"… and {'' if is_sample else f'{len(diff) - len(shown):,} '}more, which `sootline diff` lists.")


def report(done: "Decided", *, dry_run: bool, with_changes: bool = True) -> None:
    for notice in done.notices:
        warn(notice)
    if with_changes and len(done.diff):
        print_changes(done.diff, everything=dry_run)
        say()
    if not done.changes:
        say("Nothing to do: the archive is unchanged.")
    elif dry_run:
        say(f"Dry run, so nothing was stored. It would have {in_words(done.changes).replace('withdrew', 'withdrawn')}.")
    else:
        say(f"Revision {done.revision}: {in_words(done.changes)}.")
