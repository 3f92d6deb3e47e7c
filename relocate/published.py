"""The run `published`: each event's preferred origin, in the shape of a method's result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..catalogue.observations import arrivals
from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..catalogue.view import CORRECTIONS_MODEL, Catalogue
from . import locations


def of_catalogue(catalogue: Catalogue, events: pd.DataFrame | None = None) -> Result:
    """Return the catalogue's preferred origins as a result, or those of `events`, such as a file's.

    The table `stations` has those with readings. A caller that wants only the events may leave the readings out.
    """
    events = catalogue.events if events is None else events
    words = pd.array([Status.NOT_PUBLISHED, Status.OK], "str")
    status = words.take(events["latitude"].notna().to_numpy(np.int64))
    table = locations.located(events, **events[["latitude", "longitude", "depth_km"]], status=status)
    if len(catalogue.readings):
        return replace(locations.result(arrivals(catalogue), table, {}), warnings=[])
    stations = catalogue.stations[:0].drop(columns=CORRECTIONS_MODEL, errors="ignore").assign(readings=0)
    return Result({"events": table, "stations": stations}, locations.event_counts(table))
