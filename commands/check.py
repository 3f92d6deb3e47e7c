"""`sootline check`."""

from typing import Annotated, Any

from typer import Context, Option

from ..messages import counted
from .common import ArchiveOption, Csv, computing
from .method_options import given, with_options
from .terminal import print_table, say, warn


@with_options({})
def command(
    context: Context,
    dismissed: Annotated[
        bool, Option("--dismissed", help="List the dismissed findings too, with the reasons.")
    ] = False,
    csv: Csv = False,
    archive: ArchiveOption = None,
    **selection: Any,
) -> None:
    """It looks for readings that their event's others contradict, S before P, duplicate events, readings outside a
    station's epochs, clock errors, sources that disagree, and loose readings. It changes nothing: compare each finding
    with the paper, then `amend` or `dismiss`."""
    with computing(context, archive) as store:
        found = store.check(dismissed=dismissed, **given(selection))
        if store.show("models", as_of=selection["as_of"]).empty:
            warn("there is no velocity model, so misfits and clock errors were not looked for.")
    if csv:
        print_table(found, csv)
    elif found.empty:
        say("No findings.")
    else:
        found["source"] = found["file"] + ":" + found["line"].astype("str")
        print_table(found[["finding", "source", "event", "station", "phase", "reason", *["dismissed"] * dismissed]])
        kinds = ", ".join(f"{kind} {count:,}" for kind, count in found["kind"].value_counts().items())
        say(f"\n{counted(len(found), 'finding')}: {kinds}. Nothing was changed.")
