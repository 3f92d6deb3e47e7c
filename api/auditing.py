"""The archive's past, and the checks and copies that keep it safe."""

import os
from contextlib import closing
from typing import TYPE_CHECKING

import pandas as pd

from ..archive.audit import history
from ..archive.database import Database
from ..archive.queries import views
from ..archive.versioning import copying, revisions, verify
from ..catalogue.changes import Revision
from ..errors import NotFound
from ..publish.outputs.paths import check_place_of_copy, checked
from .keywords import PathLike
from .viewing import Viewing

if TYPE_CHECKING:
    pass


class Auditing(Viewing):
    def log(self) -> pd.DataFrame:
        """List every revision, oldest first, with its author, time, message, changes and tags.

        Examples
        --------
        >>> archive.log()[["revision", "message"]]
           revision            message
        0         1  Synthetic example
        """
        with self.database.snapshot() as connection:
            return revisions.log(connection)

    def diff(self, a: int | str, b: Revision = None, *, most: int | None = None) -> pd.DataFrame:
        """List the records that differ between two revisions, with their old and new values.

        Parameters
        ----------
        a
            The earlier revision, or a tag.
        b
            The later one. By default it is the newest.
        most
            List only about this many of each kind of record.

        Examples
        --------
        >>> _ = archive.amend("E1", "AAA", "S-P", seconds=0.6, message="Read again")
        >>> archive.diff(1)[["record", "change"]]
               record   change
        0  E1 AAA S-P  changed
        """
        with self.database.snapshot() as connection:
            return history.diff(connection, revisions.resolve(connection, a), revisions.resolve(connection, b), most)

    def blame(
        self,
        event: str,
        station: str | None = None,
        phase: str | None = None,
        *,
        crop: PathLike | None = None,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> pd.DataFrame:
        """List every version of an event and its readings, with who stored it and the line or box that it came from.

        Parameters
        ----------
        event
            The event's name.
        station, phase
            Only the readings at this station, or of this phase there.
        crop
            A picture to write, of the boxes on the scans that the readings came from.
        catalogue
            The catalogue, if the archive has several.
        as_of
            A revision or a tag, instead of the newest.

        Examples
        --------
        >>> archive.blame("E1", "AAA")[["record", "revision", "file", "line"]]
            record  revision         file  line
        0  AAA S-P         1  logbook.csv     2
        """
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            found = history.blame(connection, views.catalogue_name(connection, catalogue, revision), event, revision)
        if station is not None:
            wanted = f"{station} {phase}" if phase else station
            if not (is_wanted := (found["record"] + " ").str.startswith(f"{wanted} ")).any():
                raise NotFound.among("reading", wanted, found["record"][found["record"] != "event"].unique())
            found = found[is_wanted].reset_index(drop=True)
        if crop is not None:
            from ..publish.scans.crops import pages_from, write_crops

            write_crops(checked(crop, self.folder), found, pages_from(self._file))
        return found

    def verify(self) -> list[str]:
        """Check that every row and stored file is as it was written, and list what is altered or missing.

        Examples
        --------
        >>> archive.verify()
        []
        """
        with self.database.snapshot() as connection:
            return list(verify.problems(connection, self.database.files))

    def copy(self, destination: PathLike) -> int:
        """Copy the whole archive, check the copy, and return its newest revision. This is the backup.

        Parameters
        ----------
        destination
            A folder or a PostgreSQL URL. If it holds an earlier copy, only what is new is added.

        Examples
        --------
        >>> archive.copy("backup")
        1
        """
        with closing(Database(os.fspath(destination) or ".")) as place:
            if place.folder:
                check_place_of_copy(place.folder, self.folder)
            return copying.copy(self.database, place)
