"""The archive at one revision: its tables, its stored files, its waveforms and the view that methods get."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ..archive import runs
from ..archive.queries import pages, records, views
from ..archive.versioning import revisions
from ..catalogue.changes import Revision
from ..catalogue.event_types import types_named
from ..catalogue.frames import with_notes
from ..catalogue.leaving_out import as_given
from ..catalogue.recordings import Recordings
from ..catalogue.times import When, instant
from ..catalogue.view import Catalogue, Selection
from ..errors import BadOption, NotFound
from ..messages import Message, Option
from .keywords import Names
from .opening import Opening

if TYPE_CHECKING:
    from obspy import Stream

    from ..analysis.swarm_names import Span, SwarmNames


class Viewing(Opening):
    def show(
        self, what: str, *, as_of: Revision = None, catalogue: str | None = None, provenance: bool = False
    ) -> pd.DataFrame:
        """Return one of the archive's tables. Notes that a source gave become columns of their own.

        Parameters
        ----------
        what
            `stations`, `events`, `origins`, `magnitudes`, `readings`, `clocks`, `models`, `channels`, `waveforms`,
            `residuals`, `differentials`, `decisions`, `dismissals`, `scans`, `cells`, `runs` or `sources`.
        as_of
            A revision or a tag, instead of the newest.
        catalogue
            Only this catalogue's records, instead of those of all.
        provenance
            Add the file, the line and the revision that each record came from.

        Examples
        --------
        >>> archive.show("readings")[["event", "station", "phase", "seconds"]].head(2)
          event station phase  seconds
        0    E1     AAA   S-P      0.5
        1    E1     BBB   S-P      0.8
        """
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            if what == "runs":
                return runs.listing(connection, revision)
            if what in ("scans", "cells"):
                return (
                    with_notes(pages.listing(connection, revision))
                    if what == "scans"
                    else pages.all_cells(connection, revision)
                )
            if what == "sources":
                files = records.sources(connection).drop(columns=["series", "checksum"])
                return files[files["revision"] <= revision]
            return with_notes(views.table(connection, what, revision, catalogue, provenance=provenance))

    def source(self, name: str, *, as_of: Revision = None) -> bytes:
        """Return a stored file, byte for byte.

        Parameters
        ----------
        name
            The file's name or `folder/name`, which gives its newest edition; or the first 8 or more digits of a
            SHA-256.
        as_of
            A revision or a tag, instead of the newest.

        Examples
        --------
        >>> archive.source("uniform.csv").decode().split()
        ['top_km,vp_km_s,vs_km_s', '0,5.0,2.9']
        """
        files = self.show("sources", as_of=as_of)
        paths = "/" + files["folder"].fillna("") + "/" + files["name"]
        named = paths.str.endswith(f"/{name}") | paths.str.contains(f"/{name}[", regex=False)  # A workbook's sheets.
        found = files[named | (files["sha256"].str.startswith(name) & (len(name) >= 8))]
        if found.empty:
            raise NotFound.among("stored file", name, files["name"].unique())
        return self._file(found["sha256"].iloc[-1])

    def waveforms(
        self,
        station: str | None = None,
        channel: str | None = None,
        *,
        start: When | None = None,
        end: When | None = None,
        as_of: Revision = None,
    ) -> "Stream":
        """Return the samples as they were recorded, as an ObsPy stream with a trace for each stretch without a gap.

        Parameters
        ----------
        station, channel
            Only those of this station or channel.
        start, end
            Only those between these dates or times. A time needs its zone.
        as_of
            A revision or a tag, instead of the newest.

        Examples
        --------
        >>> import obspy
        >>> _ = archive.ingest(obspy.read())
        >>> len(archive.waveforms("RJOB", "EHZ")[0])
        3000
        """
        from ..publish.files.miniseed import stream

        return stream(self.recordings(as_of), station, channel, start, end)

    def recordings(self, as_of: Revision = None) -> Recordings:
        """Return the waveforms as the analyses get them: an `index` of all, and samples that are read on demand.

        Parameters
        ----------
        as_of
            A revision or a tag, instead of the newest.

        Examples
        --------
        >>> len(archive.recordings().index)
        0
        """
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
        return views.recordings(self.database, revision)

    def catalogue(
        self,
        catalogue: str | None = None,
        *,
        model: str | None = None,
        start: When | None = None,
        end: When | None = None,
        events: Names | None = None,
        swarm: str | None = None,
        types: Names | None = None,
        without: Names | None = None,
        phases: Names | None = None,
        as_of: Revision = None,
    ) -> Catalogue:
        """Return a read-only view of one catalogue at one revision, as the methods get it.

        Parameters
        ----------
        catalogue
            The catalogue, if the archive has several.
        model
            A stored velocity model, or `ak135`, `iasp91` or `jb`, or both, as `CRUST+ak135`.
        start, end
            Take the events from the start, and before the end. A time needs its zone.
        events
            Take only the events of these names.
        swarm
            Take one of the swarms that `swarms` lists, instead of a start and an end.
        types
            Take only events of these types, or `all`. By default, all but `not existing`.
        without
            Leave out the readings of these stations.
        phases
            Take only these phases, or leave out those after a minus sign. `P` takes Pg, Pb and Pn too.
        as_of
            A revision or a tag, instead of the newest.

        Returns
        -------
        Catalogue
            It has the tables `stations`, `events` and `readings`, and the `model`.

        Examples
        --------
        >>> view = archive.catalogue(start="1972-03-04T07:00Z", end="1972-03-04T09:00Z")
        >>> view.events["event"].tolist(), len(view.readings)
        (['E3', 'E4'], 12)
        """
        return self._view(True, catalogue, model, start, end, events, swarm, as_of, types, without, phases)

    def swarms(self, *, catalogue: str | None = None, as_of: Revision = None) -> pd.DataFrame:
        """List the swarms that `swarm=` can name, each with its span and size.

        A name belongs to the first run of `statistics` that listed it, and later runs do not change it. The table also
        has the other swarms that the default options find.

        Parameters
        ----------
        catalogue
            The catalogue, if the archive has several.
        as_of
            A revision or a tag, instead of the newest.

        Examples
        --------
        >>> archive.swarms().empty
        True
        """
        return self._swarm_names(catalogue, as_of).table()

    def _view(
        self,
        of_events: bool,
        catalogue: str | None = None,
        model: str | None = None,
        start: When | None = None,
        end: When | None = None,
        events: Names | None = None,
        swarm: str | None = None,
        as_of: Revision = None,
        types: Names | None = None,
        without: Names | None = None,
        phases: Names | None = None,
        spherical: bool | None = None,
    ) -> Catalogue:
        if swarm is not None:
            if start is not None or end is not None:
                template = "A {@swarm} has its own start and end, so give it without {@start} and {@end}."
                raise BadOption(Message("swarm-with-span", template))
            start, end = self._swarm_span(swarm, catalogue, as_of)
        begins, ends = (when and instant(when, Option(n)).isoformat() for when, n in ((start, "start"), (end, "end")))
        named = None if events is None else (events,) if isinstance(events, str) else tuple(events)
        selection = Selection(catalogue, model, begins or None, ends or None, named, types_named(types), spherical)
        selection = replace(selection, without=as_given(without), phases=as_given(phases))
        with self.database.snapshot() as connection:
            return views.catalogue(
                connection, selection, revisions.resolve(connection, as_of), named_only=not of_events
            )

    def _swarm_names(self, catalogue: str | None, as_of: Revision) -> "SwarmNames":
        from ..analysis.swarm_names import SwarmNames

        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            catalogue = views.catalogue_name(connection, catalogue, revision)
        names = self._stored_runs(catalogue, revision).query("method == 'statistics'")["name"]
        with self.database.snapshot() as connection:
            earlier = [runs.load(connection, self.database.files, name, ["swarms"]) for name in names]
        return SwarmNames(earlier, revision, lambda: self.catalogue(catalogue, as_of=revision))

    def _swarm_span(self, swarm: str, catalogue: str | None, as_of: Revision) -> "Span":
        """Return the start and end of a swarm that is given by name, or as `RUN:NAME` for just what that run listed."""
        from ..analysis.swarm_names import listed_span

        run, _, name = swarm.partition(":")
        if name and run in self.show("runs")["name"].tolist():
            with self.database.snapshot() as connection:
                return listed_span(runs.load(connection, self.database.files, run), name)
        return self._swarm_names(catalogue, as_of).span(swarm)

    def _stored_runs(self, catalogue: str | None, as_of: Revision) -> pd.DataFrame:
        stored = self.show("runs", as_of=as_of)
        return stored.loc[[catalogue in (None, json.loads(text)["catalogue"]) for text in stored["selection"]]]
