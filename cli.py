"""The command line. `sootline …` and `python cli.py …` are the same."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

try:
    import typer
    from typer.core import TyperCommand

    from sootline import __version__
    from sootline.commands.common import ArchiveOption
    from sootline.errors import SootlineError
except ModuleNotFoundError as error:
    sys.exit(f"{error}. Run `make demo` or `pip install -e .`, and use that environment: . .venv/bin/activate")

# Each verb is the `command` of its module in `commands`: a function, or a group of subcommands.
VERBS = {
    "demo": "Run the main job on a synthetic catalogue like Hakone's.",
    "ingest": "Store files as one revision, or refuse them with all their faults.",
    "scan": "Store scans, read their tables, trace their seismograms, and review what was read.",
    "show": "List stations, events, origins, readings, decisions, runs, sources and the like.",
    "amend": "Correct, withdraw or add a reading, an event or a station, or a selection of readings.",
    "epoch": "End a station's epoch and open its next, as when it was moved.",
    "associate": "Give events to the readings that have none.",
    "merge": "Make one event of several, or of all the duplicates.",
    "split": "Take a merged event apart, or some readings out of an event.",
    "prefer": "Make the origins of a run or an agency the catalogue's own.",
    "source": "Write out a stored file, byte for byte.",
    "log": "List the revisions.",
    "diff": "Show the records that differ between two revisions.",
    "blame": "Trace an event's readings to their revisions and source lines.",
    "tag": "Name a revision.",
    "adopt": "Save the model, station corrections and clock drift of a run of jhd.",
    "borrow": "Give old stations the corrections of modern ones.",
    "revert": "Undo a revision, by a new one.",
    "verify": "Check that every row and stored file is as it was written.",
    "copy": "Copy the whole archive to a folder or to PostgreSQL; this is the backup.",
    "check": "Proof-read the readings, and point at likely slips.",
    "dismiss": "Keep `check` from listing a finding that has been looked into.",
    "relocate": "Locate events by one method, and store the run.",
    "replay": "Locate well known events in the old way, to see a method's bias.",
    "match": "Pair old events with modern ones that have the same S-P times.",
    "analyse": "Run an analysis, and store it like any other run.",
    "rerun": "Repeat a run, and check that it comes out the same.",
    "compare": "Measure runs against the first, as a table or an HTML report.",
    "plot": "Draw one figure of a run.",
    "export": "Write runs as CSV, GeoPackage or xlsx, or for other programs.",
    "release": "Write a citable edition, with its credits and checksums.",
    "serve": "Serve the desk, the map and the API to a browser.",
    "account": "Manage who may use the service.",
}


class _Verb(TyperCommand):
    """A command that has every message name its options by this command's flags, from the moment that it starts."""

    def invoke(self, ctx: Any) -> Any:
        from sootline.commands.terminal import name_options_by

        name_options_by(_spellings(self))
        return super().invoke(ctx)


def _spellings(verb: TyperCommand) -> dict[str, str]:
    """Return how a verb spells each keyword of Python's: as a flag, or failing that as one of its arguments.

    A parameter stands for the keyword of its own name, and also for that of its flag, as `--station` does.
    """
    flags = [each for each in verb.params if each.param_type_name == "option"]
    arguments = {str(each.name): str(each.metavar or each.name).upper() for each in verb.params if each not in flags}
    by_flag = {flag.lstrip("-").replace("-", "_"): each.opts[0] for each in flags for flag in each.opts}
    return arguments | by_flag | {str(each.name): each.opts[0] for each in flags}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sootline {__version__}")
        raise typer.Exit


def _before_any_verb(
    context: typer.Context,
    archive: ArchiveOption = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Archive old seismic readings, and relocate their earthquakes."""
    context.obj = archive


def build(arguments: Sequence[str]) -> typer.Typer:
    """Make the application. Only a verb that stands among the arguments is imported, so that help comes at once."""
    app = typer.Typer(
        callback=_before_any_verb,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for verb, summary in VERBS.items():
        function = import_module(f"sootline.commands.{verb}").command if verb in arguments else lambda: None
        if isinstance(function, typer.Typer):
            for step in function.registered_commands:
                step.cls = _Verb
            app.add_typer(function, name=verb, help=summary)
        else:
            text = f"{summary}\n\n{function.__doc__ or ''}".replace("\n    ", "\n")
            app.command(verb, cls=_Verb, help=text, short_help=summary)(function)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        build(words)(args=words, prog_name="sootline")
    except SootlineError as error:
        _fail(error.message)
    except OSError as error:
        _fail(f"{error.filename2 or error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:  # While the verb's modules load; after that, Typer does the same.
        sys.exit(130)
    except MemoryError:
        _fail("Out of memory; nothing was stored. Select fewer events, or a coarser grid.")


def _fail(message: str) -> NoReturn:
    from sootline.commands.terminal import warn

    warn(message, "Error")
    sys.exit(1)


if __name__ == "__main__":
    main()
