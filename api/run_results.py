"""Runs and comparisons as the archive hands them out, with the ways to take them into a notebook."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import InitVar, dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

from ..catalogue import results
from ..errors import ArchiveUnavailable, BadOption
from ..messages import Message
from ..relocate import compare
from ..signatures import public
from .display import html_or_none

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from obspy import Catalog

    from ..publish.files.export_request import ExportRequest

Requester = Callable[[results.Run], "ExportRequest"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(results.Run):
    """A method's or an analysis's result, with all that it takes to repeat it.

    `tables` has its DataFrames by name, `summary` what the method measured, and `warnings` what it has to tell.
    """

    # This way to the archive is no field, so that `asdict` gives plain data. `replace` still passes it on.
    _request: InitVar[Requester | None] = None

    def __post_init__(self, _request: Requester | None) -> None:
        object.__setattr__(self, "_request", _request)

    @classmethod
    def of(cls, run: results.Run, request: Requester) -> "Run":
        return cls(**_values(run), _request=request)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the archive out of a pickle, as its connections cannot travel and its address may hold a password."""
        return _values(self)

    def __copy__(self) -> Self:
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return replace(self, **deepcopy(_values(self), memo))

    def to_obspy(self) -> "Catalog":
        """Return the events as an ObsPy Catalog, the same as their QuakeML export, without writing a file.

        Each event has the run's origin with its uncertainties and arrivals, and the magnitudes and picks that the
        archive had at the run's revision. Depths and their errors are in metres, as everywhere in ObsPy. An event
        that was not located has no origin. A `UserWarning` tells what was left out, such as S-P times.

        Returns
        -------
        obspy.Catalog
            One event for each row of `events`. Its name is `event.extra.name.value`.

        Examples
        --------
        >>> catalog = archive.run("published").to_obspy()
        >>> len(catalog), catalog[0].preferred_origin().depth
        (8, 3000.0)
        """
        if not self.locates:
            template = "{run} is a run of {method}, which locates no events, so it cannot become a Catalog."
            raise BadOption(Message("no-events-for-catalog", template, run=self.name, method=self.method))
        from ..publish.notebook.obspy_catalog import catalog_of, request_without_archive

        if (request := self._export_request()) is None:
            self._warn_of_no_archive("picks, arrivals, agencies and further magnitudes", stacklevel=3)
        catalog, losses = catalog_of(request or request_without_archive(self))
        if losses:
            template = "The Catalog of run {run} cannot hold everything. {losses}."
            message = Message("catalog-losses", template, run=self.name, losses=Message.joined("losses", losses, ". "))
            warnings.warn(UserWarning(message), stacklevel=2)
        return catalog

    @public
    def to_geodataframe(self, layer: str | None = None) -> "GeoDataFrame":
        """Return a table of the run as points in EPSG:4326, which is longitude and latitude in degrees on WGS84.

        Parameters
        ----------
        layer
            Any table that has positions, such as `events`, `stations`, `grid` or `blocks`. By default it is the
            run's main table, which for a method of location is `events`.

        Returns
        -------
        geopandas.GeoDataFrame
            The table's rows and columns, and `geometry`. An event that was not located keeps its row, with no
            geometry. The points are flat; `depth_km` has the depth in km below sea level.

        Examples
        --------
        >>> points = archive.relocate("hypo").to_geodataframe()
        >>> len(points), points.crs.to_epsg(), round(points.geometry[0].x, 2)
        (8, 4326, 139.03)
        """
        from ..publish.files.origins_and_magnitudes import events_alone
        from ..publish.notebook.geodataframe import as_points, placed_table

        name, table = placed_table(self, layer)
        if name == "events":  # As in its exports, it has the catalogue's words too.
            try:
                request = self._export_request()
                table = table if request is None else events_alone(request, self)
            except ArchiveUnavailable:
                request = None
            if request is None and self.name == results.PUBLISHED:
                self._warn_of_no_archive("agencies and types", stacklevel=4)
        return as_points(table)

    def _repr_html_(self) -> str | None:
        from ..publish.notebook.cards import run_card

        return html_or_none(lambda: run_card(self))

    def _export_request(self) -> "ExportRequest | None":
        requester: Requester | None = vars(self).get("_request")
        return None if requester is None else requester(self)

    def _warn_of_no_archive(self, lacking: str, *, stacklevel: int) -> None:
        template = (
            "The run {run} is cut off from its archive, as after unpickling, so its events have no {lacking}. "
            "For those, load it again with `archive.run`."
        )
        message = Message("run-without-archive", template, run=self.name, lacking=lacking)
        warnings.warn(UserWarning(message), stacklevel=stacklevel)


class Comparison(compare.Comparison):
    """Runs measured against the first of them. `summary`, `shifts` and `swarms` are DataFrames."""

    @classmethod
    def of(cls, comparison: compare.Comparison) -> "Comparison":
        return cls(**_values(comparison))

    def __repr__(self) -> str:
        from ..publish.notebook.cards import comparison_title
        from ..publish.reports.summary import summary_table

        table = summary_table(self)
        return f"{comparison_title(self)}\n{table.iloc[:, 1:].set_axis(table.iloc[:, 0].tolist()).to_string()}"

    def _repr_html_(self) -> str | None:
        from ..publish.notebook.cards import comparison_card

        return html_or_none(lambda: comparison_card(self))


def _values(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}
