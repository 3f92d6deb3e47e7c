"""Telling which events have changed lately."""

from ..archive.queries import event_changes, views
from ..archive.versioning import revisions
from ..catalogue.times import When, instant
from ..messages import Option
from .run_loading import RunLoading


class EventChanges(RunLoading):
    def changed_events(self, after: When, *, catalogue: str | None = None) -> list[str]:
        """List the events of which anything was stored, changed or withdrawn after a time.

        Parameters
        ----------
        after
            The time. It is compared with the times of the revisions, not with those of the events.
        catalogue
            The catalogue, if the archive has several.

        Returns
        -------
        list of str
            The names, sorted. A change to one of an event's readings, origins or magnitudes counts. An event that was
            withdrawn or renamed since is listed under its former name too.

        Examples
        --------
        >>> before = archive.log()["time"].max()
        >>> _ = archive.amend_event("E2", depth_km=4.5, message="Misread")
        >>> archive.changed_events(before)
        ['E2']
        """
        with self.database.snapshot() as connection:
            newest = revisions.head(connection)
            name = views.catalogue_name(connection, catalogue, newest)
            return sorted(event_changes.changed_after(connection, name, instant(after, Option("after")), newest))
