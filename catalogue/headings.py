"""The names that people give the columns of the plain tables."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import product, takewhile

from .kinds import TABULAR

_DEGREES = ["", "_deg", "_degrees", "_d", "deg", "_度", "度"]


def _spellings(*parts: list[str]) -> str:
    return " ".join(map("".join, product(*parts)))


# A heading with another unit, such as `elevation (ft)`, is left out on purpose: it is refused as a missing column
# instead of being misread. Some of these names are only parts of a record's value.
_SYNONYMS = {
    "event": "event_id eventid evid id event_no event_number event_name 地震番号 イベント",
    "station": "sta stn station_code station_id code 観測点 観測点名 観測点コード",
    "phase": "pha phase_name 相",
    "time": "datetime date_time timestamp origin_time arrival_time hr_mi_se hh_mm_ss hh_mm "
    "時刻 日時 発震時 発震時刻 発生時刻 発生日時 発現時 発現時刻 時分 時分秒 "
    "地震の発生時刻 地震発生時刻 地震の発生日時 地震発生日時 発震日時 震源時",
    "date": "日付 年月日 月日 発生日 yr_mo_dy yy_mm_dd yyyy_mm_dd yyyymmdd "
    "地震の発生日 地震発生日 発生年月日 発震日 発震年月日",
    "year": "yr yyyy 年",
    "month": "mo mon 月",
    "day": "dy 日",
    "hour": "h hr hh 時",
    "minute": "mi min mn 分",
    "second": "sec se ss 秒",
    "p_time": "p p_arrival tp p時刻",
    "s_time": "s s_arrival ts s時刻",
    "seconds": "s_p s_p_s s_p_time s_p_seconds seconds_s s_p_sec s_p_time_s "
    "s_p時間 s_p_秒 s_p時間_秒 初期微動継続時間 初期微動継続時間_秒",
    "weight": "wt wgt 重み",
    "elevation_m": "elevation elev elev_m altitude altitude_m alt alt_m height height_m 標高 標高_m",
    "depth_km": "depth dep dep_km 深さ 深さ_km 震源の深さ 震源の深さ_km",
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
for _angle, _words, _ahead, _behind, _japanese in (
    ("latitude", "lat latitude", "n", "s", ("緯度 北緯", "南緯")),
    ("longitude", "lon long lng longitude", "e", "w", ("経度 東経", "西経")),
):
    _stems = _words.split()
    _SYNONYMS |= {
        _angle: _spellings([*_stems, *_japanese[0].split()], ["", f"_{_ahead}"], _DEGREES),
        f"{_angle}_reversed": _spellings(_stems, [f"_{_behind}"], _DEGREES) + " " + _japanese[1],
        f"{_angle}_minutes": _spellings(
            [*_stems, *_japanese[0].split()], ["_min", "_minutes", "_m", "min", "_分", "分"]
        ),
        f"{_angle}_seconds": _spellings([*_stems, *_japanese[0].split()], ["_sec", "_seconds", "sec", "_秒", "秒"]),
        f"{_angle}_side": f"{_ahead}{_behind} {_ahead}_{_behind} "
        + _spellings(_stems, ["_hem", "_hemisphere", "_dir"]),
    }
_ZONE = re.compile(r"_(jst|utc|ut|gmt|local)$")
_KNOWN = {name: name for kind in TABULAR for name in (*kind.key, *kind.values) if name != "notes"}
_KNOWN |= {other: name for name, others in _SYNONYMS.items() for other in (name, *others.split())}
_KNOWN |= {other: c.name for kind in TABULAR for c in kind.columns.values() for other in c.headings}
_KNOWN |= {name: name for name in ("precision_s", "preferred")}
del _KNOWN["repeat"]
_RUNS = (
    ("date", ("year", "month", "day"), (("y", "yy", "yyyy", "yr", "year"), ("m", "mm"), ("d", "dd", "day"))),
    ("time", ("hour", "minute", "second"), (("h", "hh"), ("m", "mm"), ("s", "ss"))),
)
_SECONDS = ("seconds", "seconds_s", "secs")
_OF_STATIONS = {"phase", "seconds", "p_time", "s_time", "elevation_m", "residual_s", "clock", "clock_correction_s"}
"""The columns beside which a `code` is a station's."""


def column_named(heading: str) -> str | None:
    """Return the column that a heading stands for, whatever its case, width, spaces and brackets."""
    name = _plain(heading)
    unzoned = _KNOWN.get(_ZONE.sub("", name))
    return unzoned if unzoned in ("date", "time", "p_time", "s_time") else _KNOWN.get(name)


def columns_named(headings: Sequence[str]) -> list[str | None]:
    """Return the column that each heading of a table stands for, where its neighbours bear on that too."""
    names, words = [column_named(heading) for heading in headings], [_plain(heading) for heading in headings]
    for whole, parts, letters in _RUNS:
        for at in range(len(words) - 1):
            # A lone M is a magnitude, so a letter is part of a date or a time only within the whole run of them.
            run = list(takewhile(lambda pair: pair[0] in pair[1], zip(words[at : at + 3], letters, strict=False)))
            if len(run) >= (3 if whole == "date" else 2) and not {whole, parts[1]}.intersection(names):
                names[at : at + len(run)] = parts[: len(run)]
    if "時間" in words and not {"time", "hour"}.intersection(names) and {"date", "day"}.intersection(names):
        names[words.index("時間")] = "time"
    is_placed = "latitude" in names or "latitude_reversed" in names
    if not {"phase", "second"}.intersection(names):
        follows_minute = "minute" in names and (is_placed or "station" not in names)
        if follows_minute or (is_placed and "time" in names and "elevation_m" not in names):
            is_at_stations = not follows_minute and any(
                n == "station" and w != "code" for n, w in zip(names, words, strict=True)
            )
            for at in (at for at, word in enumerate(words) if word in _SECONDS and not is_at_stations):
                names[at] = "second"
    if "code" in words and {"time", "date", "day"}.intersection(names) and not _OF_STATIONS.intersection(names):
        names[words.index("code")] = None
    return names


def zone_in(heading: str) -> str:
    """Return the time zone that a heading names, such as `JST` for `Time (JST)`, or an empty text."""
    match = _ZONE.search(_plain(heading))
    return match[1].upper() if match and match[1] != "local" else ""


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_")
