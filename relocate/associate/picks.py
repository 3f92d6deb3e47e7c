"""Puts loose readings, and the existing events near them, into one table of picks."""

import re

import numpy as np
import pandas as pd

from ...catalogue.clocks import corrections_s
from ...catalogue.phase_names import branch_of
from ...catalogue.sensors import Sensors, epoch_of
from ...catalogue.times import NO_TIME, microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Flags, Floats, Ints
from ...earth.phases import PHASES
from . import rough_times

S_MINUS_P, LATER = rough_times.ORIGIN + 1, rough_times.ORIGIN + 2
"""With the waves, these are the kinds of pick. A `LATER` one has no travel time here."""
PLACE = ["x_km", "y_km", "z_km"]
NO_STATION = -1

_NAMES = {
    rough_times.P: r"[Pp][Nn1]?|P(?i:diff?|KP(df|ab|bc|1|2)?|KIKP)|P'",
    rough_times.S: r"[Ss][Nn1]?",
    rough_times.PG: r"[Pp][Gg]",
    rough_times.SG: r"[SsLl][Gg]",
    rough_times.PB: r"[Pp][Bb*]",
    rough_times.SB: r"[Ss][Bb*]",
    S_MINUS_P: "S-P",
}
_COLUMNS = ["id", "station", "channel", "phase", "seconds", "uncertainty_s", "precision_s"]
_PICK_ERROR_S = 0.3  # It includes what the rough travel times leave out, such as the station's height.
_ORIGIN_ERROR_S = 2.0
_EARLIEST_S = 120
_NEAR_S = 3 * 3600  # An event's last surface waves have passed by then.


def kind_of(phase: str) -> int:
    """Return the kind of pick that a phase's name stands for, in any spelling, with or without its onset letter."""
    spellings = (phase, PHASES[code]) if (code := branch_of(phase)) >= 0 else (phase,)
    kinds = (kind for text in spellings for kind, names in _NAMES.items() if re.fullmatch(f"[IEie]?(?:{names})", text))
    return next(kinds, LATER)


def spanned(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Expand spans into their positions. Return the index of each position's span, and the positions."""
    counts = np.maximum(ends - starts, 0)
    span = np.repeat(np.arange(len(counts)), counts)
    return span, np.arange(len(span)) + (starts - counts.cumsum() + counts)[span]


def _kinds(phases: pd.Series) -> Ints:
    name, names = pd.factorize(phases.fillna(""))
    return np.array([kind_of(text) for text in names], np.int64)[name]


def picks_of(catalogue: Catalogue, loose: pd.DataFrame) -> pd.DataFrame:
    """Build the table of picks, with a row for each reading and for each existing event's own time.

    The order of its rows does not depend on the input's. `loose` is a reading's position in that table and `known` its
    event's in the catalogue's, or else -1. `site` numbers the stations and `book` the sources. The picks of one
    `bundle` stay together: they are a line of a source, or an existing event. `time_s` counts from the first pick, and
    was written to the nearest `step_s`.
    """
    own = loose.reindex(columns=[*_COLUMNS, "source", "line"]).assign(loose=np.arange(len(loose)), known=-1)
    own["time_us"] = own["when_us"] = microseconds(loose["time"])
    loose_us, event_us = np.sort(own["time_us"]), microseconds(catalogue.events["time"])
    near = event_us != NO_TIME
    before, after = (np.searchsorted(loose_us, event_us[near] + sign * _NEAR_S * 10**6) for sign in (-1, 1))
    near[near] = after > before
    return _picks(catalogue, pd.concat([own, _known(catalogue, near)], ignore_index=True) if near.any() else own)


def picks_of_events(catalogue: Catalogue, wanted: Flags) -> pd.DataFrame:
    """Build the table of picks for some existing events alone, each of which has a time."""
    return _picks(catalogue, _known(catalogue, wanted).assign(source=None, line=None))


def _picks(catalogue: Catalogue, rows: pd.DataFrame) -> pd.DataFrame:
    is_origin = rows["station"].isna().to_numpy()
    place = _places(catalogue, rows)
    kind = _kinds(rows["phase"])
    if is_origin.any():
        place[is_origin] = rough_times.on_globe(rows["latitude"][is_origin], rows["longitude"][is_origin])
        # The time of an event with no place may be that of its origin or of its first arrival.
        kind[is_origin] = np.where(np.isnan(place[is_origin, 0]), rough_times.P, rough_times.ORIGIN)
    clock_s: Floats | float = 0.0
    if catalogue.clocks is not None:
        clock_s = np.nan_to_num(corrections_s(catalogue.clocks, rows["station"], rows["time_us"].to_numpy(np.int64)))
    picks = rows[["id", "station", "phase", "loose", "known"]].assign(
        site=pd.factorize(rows["station"], sort=True)[0],
        book=pd.factorize(rows["source"], sort=True)[0],
        line=pd.factorize(rows["line"], sort=True)[0],
        name=pd.factorize(rows["phase"], sort=True)[0],
        kind=kind,
        when_s=(rows["when_us"] - rows["when_us"].min()) / 1e6 + clock_s,
        interval_s=rows["seconds"].astype(float).where(kind == S_MINUS_P),
        **dict(zip(PLACE, place.T, strict=True)),
    )
    precision_s = rows["precision_s"].astype(float).fillna(0).to_numpy()
    timed = (rows["time_us"] != NO_TIME).to_numpy()
    is_minute = timed & _to_the_minute(picks, (rows["time_us"] % 60_000_000 == 0).to_numpy(), precision_s)
    whole_s = (rows["time_us"] % 1_000_000 == 0).to_numpy(float)
    picks["step_s"] = np.where(is_minute, 60.0, np.where(kind == S_MINUS_P, whole_s, precision_s))
    # A minute that was truncated began 30 s before the mean of its times, and one that was rounded is that mean.
    picks["time_s"] = (picks["when_s"] + 15 * is_minute).where(timed)
    error_s = np.fmax(rows["uncertainty_s"].astype(float), np.where(is_origin, _ORIGIN_ERROR_S, _PICK_ERROR_S))
    picks["read_variance_s2"] = error_s**2 + picks["step_s"] ** 2 / 12
    picks["interval_variance_s2"] = error_s**2 + precision_s**2 / 12

    order = ["when_s", "site", "kind", "name", "interval_s", "book", "line", "known", "id"]
    picks = picks.sort_values(order, ignore_index=True)
    alone = (picks["known"] < 0) & ((picks["book"] < 0) | (picks["line"] < 0))
    keys = [picks["known"], picks["book"], picks["line"], np.where(alone, picks.index, -1)]
    return picks.assign(bundle=picks.groupby(keys, sort=False).ngroup())


def _known(catalogue: Catalogue, near: Flags) -> pd.DataFrame:
    """Return the readings and the times of some existing events. An event's own row has no station."""
    events = catalogue.events.reset_index(drop=True)
    event_us = microseconds(events["time"])
    known = pd.Index(events["event"]).get_indexer(catalogue.readings["event"])
    readings = catalogue.readings.reindex(columns=_COLUMNS)
    time_us = microseconds(catalogue.readings["time"])
    when_us = np.where(time_us == NO_TIME, event_us[known], time_us)
    # A reading with a slip in its hour or day would carry its event away with it.
    after_s = (when_us.astype(float) - event_us[known]) / 1e6
    wanted = (known >= 0) & near[known] & (after_s > -_EARLIEST_S) & (after_s < _NEAR_S)
    readings = readings.assign(known=known, time_us=time_us, when_us=when_us)[wanted]

    origins = events.reindex(columns=["latitude", "longitude"]).assign(known=events.index, time_us=event_us)[near]
    # An event with no time of its own has that of a reading, which must not count twice.
    lenders = readings[readings["time_us"] == event_us[readings["known"]]]
    borrowed = lenders["known"][_kinds(lenders["phase"]) != LATER]
    origins = origins[origins["latitude"].notna() | ~origins["known"].isin(borrowed)]
    return pd.concat([origins.assign(when_us=origins["time_us"], id=-1), readings], ignore_index=True).assign(loose=-1)


def _places(catalogue: Catalogue, rows: pd.DataFrame) -> Floats:
    """Return the place of each reading's sensor on the globe, or NaN."""
    sites, time_us = catalogue.stations.reset_index(drop=True), rows["when_us"].to_numpy()
    if sites.empty:
        return np.full((len(rows), 3), np.nan)
    site = epoch_of(sites, rows["station"].fillna(""), time_us)
    if catalogue.channels is not None:
        sensors = Sensors(sites, catalogue.channels)
        sites, site = sensors.sites, sensors.find(site, rows["channel"], time_us)[0]
    return np.vstack([rough_times.on_globe(sites["latitude"], sites["longitude"]), np.full(3, np.nan)])[site]


def _to_the_minute(picks: pd.DataFrame, whole: Flags, precision_s: Floats) -> Flags:
    """Tell which times are only minutes. An arrival at 00 seconds is exact if few of its station's are like it."""
    share = pd.Series(whole).groupby([picks["book"], picks["site"]]).transform("mean").to_numpy()
    is_beside = (picks["kind"] == S_MINUS_P).to_numpy() | (picks["site"] == NO_STATION).to_numpy()
    return whole & (is_beside | (precision_s >= 60) | (share > 0.5))
