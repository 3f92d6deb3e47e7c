"""The Nordic format in the layout that every SEISAN reads, and beside it the stations and the model."""

import numpy as np
import pandas as pd

from ...catalogue.kinds import EVENT
from ...earth.geodesy import offset_km
from ...ingest.formats.nordic import NAME_COMMENT, NO_TIME_COMMENT, REGION_COMMENT, TWIN_COMMENT
from ...ingest.formats.nordic_intervals import is_differenced
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from . import losses
from .bulletin import Bulletin
from .fit import doubt_about
from .nordic_origins import OriginLines
from .nordic_phases import HEADINGS, fit_readings, noted, phase_lines
from .seisan_setup import setup_lines
from .station_codes import noted_networks, without_networks

_EARLIEST, _LATEST = pd.Timedelta(hours=-1), pd.Timedelta(hours=11)
_BEFORE_MIDNIGHT = pd.Timedelta(seconds=99.99)
_REGIONAL_KM, _DISTANT_KM = 1500, 3000


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "Nordic")
    bulletin.keep_events(bulletin.events["time"].dt.year >= 100, losses.NO_TIME)
    bulletin.keep_existing()
    bulletin.name_as_run()
    bulletin.correct_clocks()
    bulletin.difference_bad_clocks()
    bulletin.separate_sites()
    bulletin.round_times(0.001, coarsest_s=1)
    bulletin.events = bulletin.events.assign(time=bulletin.events["time"].dt.round("ms"))
    _keep_near(bulletin)
    fit_readings(bulletin)
    codes, twins = _codes(bulletin)
    _describe_events(bulletin)
    origins = OriginLines(bulletin)
    names = bulletin.aliases("event", bulletin.events["event"], r"[!-~][ -~]*", 79 - len(NAME_COMMENT))

    lines = []
    for event, own in bulletin.by_event():
        comments = [NAME_COMMENT + names[event.event], *[REGION_COMMENT + event.region] * bool(event.region)]
        comments += [NO_TIME_COMMENT] * event.time_is_lent
        comments += [f" {doubt}"[:79] for doubt in doubt_about(event)]
        twinned = dict.fromkeys(reading.station for reading in own if reading.is_twinned)
        comments += [f"{TWIN_COMMENT}{twins[station]} {codes[station]}" for station in twinned]
        lines += [*origins.of(event, own), *(f"{comment:79}3" for comment in comments), HEADINGS]
        lines += [*phase_lines(event, own, codes, twins), " " * 80]
    return bulletin.save(lines, {".hyp": setup_lines(bulletin, [*codes.items(), *twins.items()])})


def _keep_near(bulletin: Bulletin) -> None:
    """Keep the readings whose day follows from their event's."""
    time = bulletin.readings["time"]
    origin = bulletin.events.set_index("event")["time"].reindex(bulletin.readings["event"]).set_axis(time.index)
    is_near = (time - origin).between(_EARLIEST, _LATEST) & (time >= origin.dt.floor("D") - _BEFORE_MIDNIGHT)
    template = "left out, being too far from their event's time for a line that has no date"
    is_kept = is_near | time.isna() | (bulletin.readings["phase"] == "S-P")
    bulletin.keep_readings(is_kept, Message("nordic-lost-far-readings", template))


def _codes(bulletin: Bulletin) -> tuple[dict[str, str], dict[str, str]]:
    """Return each station's code, and a second one for the stations that need it. Mark the S-P that go under that.

    HYP takes every S at a station as a difference once it has a P of weight 9, so an S-P that stands beside a timed S
    is written as of another station at the same place.
    """
    readings = bulletin.readings
    is_interval, pairs = readings["phase"] == "S-P", pd.MultiIndex.from_frame(readings[["event", "station"]])
    is_shear = readings["phase"].isin([name for name in readings["phase"].unique() if is_differenced(name)])
    is_twinned = is_interval & pairs.isin(pairs[is_shear & ~is_interval])
    bulletin.readings = readings.assign(is_twinned=is_twinned)
    fate = Message("nordic-written-twinned", "written under a second code, as SEISAN would difference the timed S too")
    bulletin.exported.lose(is_twinned.sum(), "reading", fate)
    plain = _without_networks(bulletin)
    second = {station: f"{plain[station]} (S-P)" for station in readings["station"][is_twinned].unique()}
    aliases = bulletin.aliases("station", [*plain.values(), *second.values()], r"(?!STAT$)[\w.+-]+", 5)
    return {name: aliases[code] for name, code in plain.items()}, {name: aliases[code] for name, code in second.items()}


def _without_networks(bulletin: Bulletin) -> dict[str, str]:
    tables = bulletin.stations, bulletin.readings
    plain = without_networks(pd.concat([table["station"] for table in tables]).unique(), noted_networks(*tables))
    bulletin.exported.lose(sum(name != code for name, code in plain.items()), "station", losses.NO_NETWORK)
    return plain


def _describe_events(bulletin: Bulletin) -> None:
    """Give the events their `region`, and the `distance_class` by which HYP chooses its travel times."""
    events, readings = bulletin.events, bulletin.readings
    bulletin.takes(EVENT, "event", notes=["region", "distance_class"])
    written = noted(events, "region")
    region = written.str.slice(0, 79 - len(REGION_COMMENT)).where(written.str.fullmatch("[ -~]*"), "")
    fate = Message("nordic-lost-regions", "written without all of the region, which is too long or not in ASCII")
    bulletin.exported.lose((region != written).sum(), "event", fate)
    position = ["latitude", "longitude"]
    epicentres = events.set_index("event")[position].reindex(readings["event"]).to_numpy(float)
    sites = bulletin.stations.set_index("station")[position].reindex(readings["station"]).to_numpy(float)
    distance_km = pd.Series(np.hypot(*offset_km(*epicentres.T, *sites.T)), readings.index).groupby(readings["event"])
    nearest_km, farthest_km = events["event"].map(distance_km.min()), events["event"].map(distance_km.max())
    found = np.select([nearest_km > _DISTANT_KM, farthest_km > _REGIONAL_KM], ["D", "R"], "L")
    stated = noted(events, "distance_class")
    bulletin.events = events.assign(region=region, distance_class=stated.where(stated.isin(["L", "R", "D"]), found))
