"""The names that people give the columns of the plain tables."""

import re
import unicodedata

from ..archive.kinds import KINDS

# A heading with another unit or direction, such as `longitude (W)` or `elevation (ft)`, is left out on
# purpose: it is refused as a missing column instead of being misread.
_SYNONYMS = {
    "event": "event_id eventid evid id event_no event_number event_name 地震番号 イベント",
    "station": "sta stn station_code station_id code 観測点 観測点名 観測点コード",
    "phase": "pha phase_name 相",
    "time": "datetime date_time timestamp origin_time arrival_time 時刻 日時",
    "date": "日付 年月日",
    "seconds": "s_p s_p_s s_p_time s_p_seconds seconds_s",
    "weight": "wt wgt 重み",
    "latitude": "lat lat_n latitude_n lat_deg latitude_deg latitude_n_deg 緯度 北緯",
    "longitude": "lon long lng lon_e longitude_e lon_deg longitude_deg longitude_e_deg 経度 東経",
    "elevation_m": "elevation elev elev_m altitude altitude_m alt alt_m height height_m 標高 標高_m",
    "depth_km": "depth dep dep_km 深さ 深さ_km",
    "magnitude": "mag マグニチュード",
    "uncertainty_s": "uncertainty",
    "amplitude_um": "amplitude_μm",
    "start": "start_date start_time",
    "end": "end_date end_time",
    "top_km": "top layer_top layer_top_km",
    "vp_km_s": "vp",
    "vs_km_s": "vs",
    "catalogue": "catalog",
}
_KNOWN = {name: name for kind in KINDS.values() for name in (*kind.key, *kind.values) if name != "notes"}
_KNOWN |= {other: name for name, others in _SYNONYMS.items() for other in (name, *others.split())}
del _KNOWN["repeat"]
_KNOWN["precision_s"] = "precision_s"


def column_named(heading: str) -> str | None:
    """The column that a heading stands for, whatever its case, width, spaces and brackets."""
    return _KNOWN.get(re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_"))
