"""`sootline verify`."""

from typer import Context

from ..errors import ArchiveUnavailable
from ..messages import counted
from .common import ArchiveOption, opened
from .terminal import say


def command(context: Context, archive: ArchiveOption = None) -> None:
    with opened(context, archive) as store:
        if problems := store.verify():
            say("\n".join(problems))
            raise ArchiveUnavailable(f"{counted(len(problems), 'problem')}. Restore the archive from a backup.")
        counts = {"revision": store.revision, "source": len(store.show("sources")), "run": len(store.show("runs"))}
    say(f"All is well: {', '.join(counted(count, noun) for noun, count in counts.items())}.")
