"""Brings to WGS84 the positions for which a file names its own datum."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...earth.datum import geographic_crs, to_wgs84
from ...errors import BadOption
from ...messages import Message
from ..batch import Batch
from ..text.faults import Undeclared

_AS_WGS84 = re.compile(r"WGS(19)?84(G\d+)?|EPSG(4326|4979)|ITRF\d*|IG[SB]\d\d")
_EPSG = {
    "TOKYO": 4301, "TOKYODATUM": 4301, "JGD2000": 4612, "JGD2011": 6668, "WGS72": 4322, "NAD27": 4267, "NAD83": 4269,
    "ED50": 4230, "ETRS89": 4258, "OSGB36": 4277, "DHDN": 4314, "CH1903": 4149, "GGRS87": 4121, "PULKOVO1942": 4284,
    "AGD66": 4202, "AGD84": 4203, "GDA94": 4283, "GDA2020": 7844, "NZGD49": 4272, "NZGD2000": 4167, "SAD69": 4618,
    "PSAD56": 4248, "SIRGAS2000": 4674, "TWD67": 3821, "TWD97": 3824, "CGCS2000": 4490,
}  # fmt: skip


def plain_name(datum: str | None) -> str | None:
    """Spell a datum's name in capitals and digits. All that are within a metre or so of WGS84 are `WGS84`."""
    name = re.sub(r"[\W_]", "", datum or "").upper()
    return "WGS84" if _AS_WGS84.fullmatch(name) else name or None


def transformed(
    batch: Batch, datum: str, lines: Sequence[int], positions: Sequence[tuple[float, float]]
) -> list[tuple[float, float]]:
    """Return latitudes and longitudes on WGS84. For a datum that is not known, the declared one is taken.

    If neither serves, each line has a fault and its position is returned as it was.
    """
    code = _EPSG.get(datum) or (datum[4:] if re.fullmatch(r"EPSG\d+", datum) else None)
    latitude, longitude = np.array(positions, float).T
    for name in filter(None, (code and f"EPSG:{code}", batch.document.declared.crs)):
        with suppress(BadOption):
            if (crs := geographic_crs(str(name))).to_epsg() != 4326:
                latitude, longitude, operation = to_wgs84(latitude, longitude, crs)
                _record(batch, "transformation", operation)
                template = "positions were moved to WGS84 by {operation}"
                batch.notice(Message("positions-moved-to-wgs84", template, operation=operation))
            _record(batch, "crs", str(name))
            return list(zip(latitude.tolist(), longitude.tolist(), strict=True))
    template = "no transformation to WGS84 is known for the datum {datum} at this place; name its EPSG code with {@crs}"
    for line in lines:
        batch.fault(line, Undeclared(Message("datum-undeclared", template, datum=datum)))
    return list(positions)


def _record(batch: Batch, setting: str, value: str) -> None:
    batch.settings[setting] = f"{batch.settings[setting]}; {value}" if setting in batch.settings else value
