"""Gives each place at which readings were made a station of its own, for formats that have one position a code."""

import pandas as pd

from ...catalogue.sensors import POSITION, SENSOR, epoch_of, sensor_positions
from ...catalogue.times import iso, microseconds

_WHERE = [*POSITION, "p_correction_s", "s_correction_s"]


def by_site(
    stations: pd.DataFrame, channels: pd.DataFrame, readings: pd.DataFrame, times: pd.Series
) -> tuple[pd.DataFrame, pd.Series, int]:
    """Return a station for each site, the name of each reading's, and how many of the epochs are not among them.

    A station that moved, or that has a sensor apart from the others, keeps its code for the site of its last reading.
    Its other sites get names such as `AAA (10.EH? from 1972-03-04)`. A station with no readings has its last epoch.
    """
    stations = stations.sort_values("start", na_position="first", kind="stable")
    found = sensor_positions(stations, channels, readings[["station", "channel"]].assign(time=times))
    epoch = epoch_of(stations, readings["station"], microseconds(times))
    used = found.assign(station=readings["station"], epoch=epoch, time=times)[found["site"] >= 0]
    # Sensors that stand together are one site, so that their P and S stay on one card.
    own = stations[_WHERE].iloc[used["epoch"]].set_axis(used.index)
    used[_WHERE] = used[_WHERE].where(used["is_apart"], own, axis=0)
    used[SENSOR] = used[SENSOR].where(used["is_apart"])
    used["place"] = used.groupby(["station", *_WHERE], dropna=False).ngroup()
    in_order = used.sort_values(["time", "is_apart"], ascending=[True, False], kind="stable")
    last = in_order.drop_duplicates("place", keep="last")
    sites = stations.iloc[last["epoch"]].assign(**{name: last[name].to_numpy() for name in _WHERE})
    sites["station"] = _site_names(sites, last[SENSOR])
    names = used["place"].map(pd.Series(sites["station"].array, last["place"])).reindex(readings.index)
    unread = stations[~stations["station"].isin(used["station"])].drop_duplicates("station", keep="last")
    written = pd.concat([sites, unread]).sort_index(kind="stable").reset_index(drop=True)
    unwritten = len(stations) - len(unread) - used["epoch"].nunique()
    return written, names.fillna(readings["station"]).astype("str"), unwritten


def _site_names(sites: pd.DataFrame, sensors: pd.Series) -> pd.Series:
    """Name each of a station's sites but the last after its sensor and its start."""
    since = ("from " + iso(sites["start"]).str.removesuffix("T00:00:00Z")).fillna("")
    told = (sensors.fillna("").array + " " + since).str.strip().replace("", "at first")
    is_further = sites.duplicated("station", keep="last")
    return sites["station"].mask(is_further, sites["station"] + " (" + told + ")")
