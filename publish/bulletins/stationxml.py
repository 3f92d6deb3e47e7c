"""FDSN StationXML 1.2, down to the stations. Burial and corrections stand in Sootline's own namespace."""

import json

import pandas as pd

from ... import __version__
from ...archive.files import replacing
from ...archive.times import now
from ...errors import NotFound
from ..parcel import Exported, Parcel
from .markup import DECLARATION, OWN, as_text, element, put

_NO_NETWORK = "XX"  # The FDSN's code for one that has none.


def write(parcel: Parcel) -> Exported:
    stations = parcel.records("stations", parcel.runs[-1] if parcel.runs else None)
    if stations.empty:
        raise NotFound("The archive has no stations.")
    exported = Exported({"stations": len(stations)}, [parcel.path])
    root = element("FDSNStationXML", schemaVersion="1.2", xmlns="http://www.fdsn.org/xml/station/1")
    for name, value in (
        ("Source", "Sootline"),
        ("Module", f"Sootline {__version__}"),
        ("Created", pd.Timestamp(now())),
    ):
        put(root, name, value)
    networks = {}
    for station in stations.itertuples():
        notes = json.loads(station.notes) if pd.notna(station.notes) else {}
        code = notes.pop("network", _NO_NETWORK)
        if code not in networks:
            networks[code] = element("Network", root, code=code)
        own = {"depth": station.depth_m, "pCorrection": station.p_correction_s, "sCorrection": station.s_correction_s}
        epoch = {"code": station.station, "startDate": station.start, "endDate": station.end}
        node = element("Station", networks[code], **epoch, **{f"own_{name}": value for name, value in own.items()})
        put(node, "Latitude", station.latitude)
        put(node, "Longitude", station.longitude)
        put(node, "Elevation", 0.0 if pd.isna(station.elevation_m) else station.elevation_m)
        put(node, "Site/Name", notes.pop("name", station.station))
        exported.lose(bool(notes), "station", "written without the notes")
        exported.lose(pd.isna(station.elevation_m), "station", "written at sea level, having no elevation")
        is_special = pd.notna(list(own.values())).any()
        exported.lose(
            is_special, "station", "with burial or corrections in Sootline's namespace, which others pass over"
        )
    with replacing(parcel.path) as scratch:
        text = as_text(root, 0).replace("<FDSNStationXML", f"<FDSNStationXML {OWN}", 1)
        scratch.write_text(f"{DECLARATION}\n{text}\n", encoding="utf-8")
    return exported
