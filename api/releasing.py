"""Releasing a citable edition of the archive."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..archive.queries import pages as scans
from ..archive.queries import records, statements
from ..archive.versioning import revisions
from ..catalogue.event_types import ALL_TYPES
from ..catalogue.names import checked_text
from ..catalogue.results import PUBLISHED
from ..catalogue.view import the_one
from ..publish.outputs.paths import checked_folder
from .keywords import PathLike
from .publishing import Publishing

if TYPE_CHECKING:
    from ..publish.release import Released

_ALWAYS = ("origins", "magnitudes", "readings", "stations", "clocks", "decisions")
_IF_FILLED = ("models", "residuals", "differentials", "dismissals")
_SOURCE_COLUMNS = [
    *("name", "folder", "credit", "agencies", "shelf_mark", "volume", "format", "sha256", "size_bytes", "edition"),
    *("revision", "author", "time", "message", "settings"),
]


class Releasing(Publishing):
    def release(
        self,
        tag: str,
        folder: PathLike,
        *,
        title: str | None = None,
        authors: str | Sequence[str] = (),
        licence: str | None = None,
        doi: str | None = None,
        catalogue: str | None = None,
        credits: PathLike | Mapping[str, str] | None = None,
    ) -> "Released":
        """Write a citable edition into a folder: the catalogue, what it rests on, a CITATION.cff and checksums.

        Parameters
        ----------
        tag
            If this tag exists, its revision is released. If not, the newest is released and then tagged.
        folder
            The folder to write.
        title
            The edition's title.
        authors
            Each as `Family, Given`, or an institution. By default they are those of the revisions.
        licence
            An SPDX name, such as `CC-BY-4.0`.
        doi
            The edition's DOI.
        catalogue
            Only this catalogue, instead of all.
        credits
            Each source's credit by its file name, as a mapping or a CSV file.

        Examples
        --------
        >>> archive.release("v1", "catalogue-v1", licence="CC-BY-4.0").events
        8
        """
        from ..publish.outputs.writing import kept_files, output_folder
        from ..publish.release import Released, write_catalogues, write_the_rest
        from ..publish.release.citation import Citation, checked_authors, checked_doi, checked_licence
        from ..publish.release.credits import read_credits

        folder = checked_folder(folder, self.folder)
        revision, tagged_at = self._tagged(tag)
        with self.database.snapshot() as connection:
            names = records.catalogue_names(connection, revision)
        if catalogue is not None or not names:
            names = [the_one("catalogue", catalogue, names)]
        log = self.log().drop(columns="tags").iloc[:revision]  # More tags may be given later.
        last = log.iloc[-1]
        citation = Citation(
            title="Earthquake catalogue" if title is None else checked_text(title, "title"),
            authors=checked_authors([authors] if isinstance(authors, str) else authors or log["author"].unique()),
            tag=tag,
            revision=revision,
            date=last["time"].date(),
            licence=None if licence is None else checked_licence(licence),
            doi=None if doi is None else checked_doi(doi),
        )
        given = credits if isinstance(credits, Mapping) else {} if credits is None else read_credits(Path(credits))
        sources = self._released_sources(revision, names, log, given)
        tables = self._released_tables(revision, catalogue, log) | {"revisions": log, "sources": sources}
        runs = self.show("runs", as_of=revision)
        runs = runs.loc[[json.loads(text)["catalogue"] in (None, *names) for text in runs["selection"]]]
        if tagged_at is not None:  # A later run of the same revision would make a second release differ.
            runs = runs[runs["time"] <= tagged_at]

        published = (self.run(PUBLISHED, catalogue=name, as_of=revision, types=ALL_TYPES) for name in names)
        stamped = (replace(run, author=last["author"], time=last["time"]) for run in published)
        requests = [self._export_request(folder, [run], None, revision, last["time"]) for run in stamped]
        with kept_files() as kept, output_folder(folder, self.folder) as scratch:
            catalogues = write_catalogues(scratch, requests)
            write_the_rest(scratch, citation, catalogues, tables, runs)
            files = [folder / path.name for path in sorted(scratch.iterdir())]
        if tagged_at is None:
            with self.database.transaction() as connection:
                revisions.tag(connection, tag, revision, self.author)
        return Released(tag, revision, tagged_at is None, sum(map(len, catalogues.values())), files, kept)

    def _tagged(self, tag: str) -> tuple[int, pd.Timestamp | None]:
        """Return the revision to release, and when it got this tag, if it has. A bad name is refused at once."""
        checked_text(self.author, "author")
        with self.database.snapshot() as connection:
            return revisions.tagged(connection, tag) or (revisions.head(connection), None)

    def _released_tables(self, revision: int, catalogue: str | None, log: pd.DataFrame) -> dict[str, pd.DataFrame]:
        tables = {}
        for what in (*_ALWAYS, *_IF_FILLED):
            table = self.show(what, as_of=revision, catalogue=catalogue, provenance=True)
            if what in _ALWAYS or len(table):
                tables[what] = table.drop(columns="source_text", errors="ignore")
        tables["decisions"] = tables["decisions"].merge(log[["revision", "author", "time", "message"]], how="left")
        return tables

    def _released_sources(
        self, revision: int, catalogues: list[str], log: pd.DataFrame, credits: Mapping[str, str]
    ) -> pd.DataFrame:
        """Return each edition of each source, but for the sources that speak only of other catalogues."""
        from ..publish.release.credits import credited

        with self.database.snapshot() as connection:
            files = records.sources(connection)
            # A credit may name a file that came later, so that one list serves every release.
            files = files.assign(credit=credited(files, credits))[files["revision"] <= revision]
            said = statements.of_sources(connection, files["id"].tolist(), revision)
            pages = scans.listing(connection, revision)
        series_of, agencies = files.set_index("id")["series"], defaultdict[int, set[str]](set)
        ours, others = set[int](), set[int]()
        for kind, rows in said.items():
            series = rows["source"].map(series_of)
            is_ours = rows["catalogue"].isin(catalogues) if kind.catalogued else pd.Series(True, rows.index)
            ours.update(series[is_ours].unique())
            others.update(series[~is_ours].unique())
            for column in rows.columns.intersection(["agency", "magnitude_agency"]):
                for own, names in rows[column].dropna().groupby(series):
                    agencies[own].update(names.unique())
        files = files[~files["series"].isin(others - ours)]
        files = files.assign(
            edition=files.groupby("series").cumcount() + 1,
            agencies=pd.Series(["; ".join(sorted(agencies[own])) for own in files["series"]], files.index, "str"),
        )
        for column in ("shelf_mark", "volume"):
            marks = pages.dropna(subset=column).drop_duplicates(["image", column]).groupby("image")[column]
            files[column] = files["sha256"].map(marks.agg("; ".join).to_dict()).astype("str")
        return files.merge(log[["revision", "author", "time", "message"]], on="revision")[_SOURCE_COLUMNS]
