"""`sootline check`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from ..messages import Message, counted
from .common import ArchiveOption, Csv, computing
from .method_options import given, with_options
from .terminal import print_table, say, warn

if TYPE_CHECKING:
    from ..api import Archive


@with_options({}, fits_readings=True)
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
        for notice in _notices(store, given(selection)):
            warn(notice)
    if csv:
        print_table(found, csv)
    elif found.empty:
        say("No findings.")
    else:
        found["source"] = found["file"] + ":" + found["line"].astype("str")
        print_table(found[["finding", "source", "event", "station", "phase", "reason", *["dismissed"] * dismissed]])
        kinds = ", ".join(f"{kind} {count:,}" for kind, count in found["kind"].value_counts().items())
        say(f"\n{counted(len(found), 'finding')}: {kinds}. Nothing was changed.")


def _notices(store: "Archive", selection: dict[str, Any]) -> list[Message]:
    """Say if the model was the default or there was none, and if a phase that was asked for was never read."""
    has_model = "model" in selection or not store.show("models", as_of=selection.get("as_of")).empty
    notices: list[Message] = []
    if (not has_model or "phases" in selection) and store.catalogues(as_of=selection.get("as_of")):
        view = store.catalogue(**{key: value for key, value in selection.items() if key != "scheduler"})
        has_model, notices = has_model or view.has_model, list(view.notices)
    template = "there is no velocity model, so misfits and clock errors were not looked for."
    return notices if has_model else [*notices, Message("checked-without-model", template)]
