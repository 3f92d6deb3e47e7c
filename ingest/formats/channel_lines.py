"""Makes one station of the lines that each name one of its channels."""

from typing import Any

import numpy as np

from ...catalogue.kinds import STATION
from ...earth.geodesy import offset_km
from ..batch import Batch

_SAME_SITE_KM = 0.5


class Stations:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._first: dict[str | None, tuple[int, dict[str, Any]]] = {}

    def add(self, line: int, remedy: str, **station: Any) -> None:
        """The first line of a code stands for it. `remedy` is for a later one that is somewhere else."""
        first_line, first = self._first.setdefault(station["station"], (line, station))
        if first is station:
            self._batch.add(STATION, line, **station)
        elif station != first:
            ends = (at[name] for at in (first, station) for name in ("latitude", "longitude"))
            if not np.hypot(*offset_km(*ends)) <= _SAME_SITE_KM:
                self._batch.fault(line, f"station {first['station']} is somewhere else on line {first_line}; {remedy}")
            else:
                self._batch.notice("passed over other values for a station, whose first line stands", [line])
