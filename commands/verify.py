"""`sootline verify`."""

from typer import Context

from ..errors import ArchiveUnavailable
from ..messages import Message, counted
from .common import ArchiveOption, opened
from .terminal import say


def command(context: Context, archive: ArchiveOption = None) -> None:
    with opened(context, archive) as store:
        if problems := store.verify():
            for problem in problems:
                say(problem)
            template = "{count:#problem}. Restore the archive from a backup."
            raise ArchiveUnavailable(Message("verify-found-problems", template, count=len(problems)))
        counts = {"revision": store.revision, "source": len(store.show("sources")), "run": len(store.show("runs"))}
    say(f"All is well: {', '.join(counted(count, noun) for noun, count in counts.items())}.")
