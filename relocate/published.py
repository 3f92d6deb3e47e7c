"""The locations as they were ingested, in the shape of a method's result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..catalogue.observations import arrivals
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from . import locations


def of_catalogue(catalogue: Catalogue, events: pd.DataFrame | None = None) -> Result:
    """The catalogue's own locations, or those of another table of its events."""
    events = catalogue.events if events is None else events
    status = np.where(events["latitude"].notna(), locations.OK, "no published location")
    table = locations.located(events, **events[["latitude", "longitude", "depth_km"]], status=status)
    return replace(locations.result(arrivals(catalogue), table, {}), warnings=[])
