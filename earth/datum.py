"""Brings positions on old datums to WGS84."""

import warnings

import numpy as np
from pyproj import CRS
from pyproj.aoi import AreaOfInterest
from pyproj.exceptions import CRSError
from pyproj.transformer import TransformerGroup

from ..errors import BadOption
from ..messages import Message
from .arrays import Floats


def geographic_crs(name: str) -> CRS:
    """Look up a datum such as `EPSG:4301`."""
    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        template = "{name:@crs} is not known. Give an EPSG code; Tokyo is EPSG:4301."
        raise BadOption(Message("unknown-crs", template, name=name)) from None
    if not crs.is_geographic or crs.axis_info[0].unit_name != "degree":
        template = "{name:@crs} ({title}) is not in degrees of latitude and longitude."
        raise BadOption(Message("crs-not-in-degrees", template, name=name, title=crs.name))
    return crs


def to_wgs84(latitude: Floats, longitude: Floats, crs: CRS) -> tuple[Floats, Floats, str]:
    """Transform points by the best operation for their area, and name that operation."""
    area = AreaOfInterest(longitude.min(), latitude.min(), longitude.max(), latitude.max())
    with warnings.catch_warnings():
        # PROJ warns of better operations that need a grid file; the one that was used is named instead.
        warnings.simplefilter("ignore", UserWarning)
        group = TransformerGroup(crs, "EPSG:4326", always_xy=True, area_of_interest=area, allow_ballpark=False)
    if not group.transformers:
        template = "no transformation from {title} to WGS84 covers these positions; check {@crs}"
        raise BadOption(Message("crs-does-not-cover", template, title=crs.name))
    best = group.transformers[0]
    new_longitude, new_latitude = best.transform(longitude, latitude)
    steps = [step for step in best.operations or () if "axis order" not in step.name.lower()]
    names = [_named(step.name, step.to_json_dict().get("id")) for step in steps]
    return np.round(new_latitude, 9), np.round(new_longitude, 9), " + ".join(names) or best.description


def _named(name: str, identifier: dict[str, object] | None) -> str:
    return f"{name}, {identifier['authority']}:{identifier['code']}" if identifier else name
