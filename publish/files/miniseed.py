"""Waveforms for other programs: as an ObsPy stream, and as miniSEED."""

import json

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from ...catalogue.recordings import Recordings
from ...catalogue.times import When, instant, microseconds
from ...errors import NotFound
from ...messages import Message, Option
from ...progress import track
from ..outputs.writing import output
from .export_request import Exported, ExportRequest

_CODE_LENGTHS = {"network": 2, "station": 5, "location": 2, "channel": 3}


def stream(
    recordings: Recordings, station: str | None, channel: str | None, start: When | None, end: When | None
) -> Stream:
    """Return the samples as they were recorded, with one trace for each stretch without a gap."""
    rows = recordings.index
    for what, name in (("station", station), ("channel", channel)):
        if name is not None and name not in set(rows[what]):
            raise NotFound.among(f"waveform's {what}", name, sorted(rows[what].unique()))
        rows = rows if name is None else rows[rows[what] == name]
    traces = []
    for (code, name), own in rows.groupby(["station", "channel"]):
        start_us = (
            UTCDateTime(instant(start, Option("start"))).ns // 1000 if start else microseconds(own["start"]).min()
        )
        end_us = UTCDateTime(instant(end, Option("end"))).ns // 1000 if end else microseconds(own["end"]).max()
        network, _, plain = code.rpartition(".")
        network = network or json.loads(own["notes"].fillna("{}").iloc[0]).get("network", "")
        codes = dict(zip(_CODE_LENGTHS, (network, plain, *name.rpartition(".")[::2]), strict=True))
        for stretch in recordings.read(code, name, start_us, end_us):
            timing = {"starttime": UTCDateTime(ns=1000 * stretch.start_us), "sampling_rate": stretch.sampling_hz}
            traces.append(Trace(stretch.samples, codes | timing))
    return Stream(traces)


def miniseed(request: ExportRequest) -> Exported:
    recordings = request.recordings()
    if recordings.index.empty:
        raise NotFound(Message("export-no-waveforms", "The archive has no waveforms."))
    channels = recordings.index[["station", "channel"]].drop_duplicates()
    exported = Exported({"waveforms": len(recordings.index)}, [request.path])
    with output(request.path) as scratch, scratch.open("wb") as file:
        for station, channel in track(channels.to_numpy(), "Writing channels", len(channels)):
            traces = stream(recordings, station, channel, None, None)
            too_long = False
            for trace in traces:
                for key, length in _CODE_LENGTHS.items():
                    fitting = trace.stats[key].encode("ascii", "replace").decode()[:length]
                    too_long, trace.stats[key] = too_long or fitting != trace.stats[key], fitting
                # Steim's differences hold 30 bits.
                is_wide = trace.data.dtype.kind == "i" and np.abs(trace.data, dtype=float).max() >= 1 << 28
                trace.write(file, format="MSEED", encoding="INT32" if is_wide else None)
            exported.lose(too_long, "channel", Message("lost-long-codes", "with codes cut to what miniSEED holds"))
    return exported
