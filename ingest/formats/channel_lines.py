"""Makes one station of the lines that each name one of its channels."""

from typing import Any

import numpy as np

from ...catalogue.kinds import STATION
from ...earth.geodesy import offset_km
from ...messages import Message
from ..batch import Batch

_SAME_SITE_KM = 0.5


class Stations:
    """The stations of a file that repeats each one's position on several lines."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._first: dict[str | None, tuple[int, dict[str, Any]]] = {}

    def add(self, line: int, remedy: Message, notes: Any = None, **station: Any) -> None:
        """Add a station from the first line with its code. A later line that is far off is a fault, with `remedy`."""
        first_line, first = self._first.setdefault(station["station"], (line, station))
        if first is station:
            self._batch.add(STATION, line, notes, **station)
        elif station != first:
            ends = (at[name] for at in (first, station) for name in ("latitude", "longitude"))
            if not np.hypot(*offset_km(*ends)) <= _SAME_SITE_KM:
                template = "station {station} is somewhere else on line {first_line}; {remedy}"
                cause = Message(
                    "station-elsewhere-in-source",
                    template,
                    station=first["station"],
                    first_line=first_line,
                    remedy=remedy,
                )
                self._batch.fault(line, cause)
            else:
                template = "passed over other values for a station, whose first line stands"
                self._batch.notice(Message("station-values-passed-over", template), [line])
