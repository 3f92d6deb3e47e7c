"""Keeps the tables of the runs that were asked for lately, for the pages, the map, the API and the FDSN service."""

from ..catalogue.results import PUBLISHED, Run
from ..catalogue.view import the_one
from .site import Visit


def stored(visit: Visit, name: str, *layers: str) -> Run:
    """Return a stored run with only these tables. A run never changes, so what is kept is never stale."""
    return visit.site.tables.get(("run", name, layers), lambda: visit.archive.run_part(name, layers))


def layers_of(visit: Visit, name: str) -> list[str]:
    """List the stored tables of a run. `published` has none."""
    return [] if name == PUBLISHED else visit.archive.run_layers(name)


def located(visit: Visit, name: str, catalogue: str | None, types: str | None = None) -> Run:
    """Return a run with only its events and stations. `published` is loaded anew once either has changed."""
    archive = visit.archive
    if name != PUBLISHED:
        return visit.site.tables.get(("locations", name), lambda: archive.locations(name))
    catalogue = the_one("catalogue", catalogue, archive.catalogues())
    key = name, catalogue, types, archive.change_mark("events", "stations")
    return visit.site.tables.get(key, lambda: archive.locations(catalogue=catalogue, types=types))
