"""Waveforms for other programs: as an ObsPy stream, and as miniSEED."""

import io
import json
import re
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from obspy.io.mseed.util import get_record_information

from ...catalogue.recordings import CALIBRATION, Recordings
from ...catalogue.times import When, instant, microseconds
from ...errors import BadOption, NotFound
from ...messages import Message, Option
from ...progress import track
from ..outputs.paths import is_stream
from ..outputs.writing import outputs
from .export_request import Exported, ExportRequest
from .name_keys import key_lines, key_path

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
        codes, starts_us = _codes(code, name, own["notes"]), microseconds(own["start"])
        for stretch in recordings.read(code, name, start_us, end_us):
            timing = {"starttime": UTCDateTime(ns=1000 * stretch.start_us), "sampling_rate": stretch.sampling_hz}
            notes = _notes(own["notes"].iloc[np.searchsorted(starts_us, stretch.start_us, "right") - 1])
            traces.append(Trace(stretch.samples, codes | timing | {"calib": float(notes.get(CALIBRATION, 1))}))
    return Stream(traces)


def _notes(text: object) -> dict[str, str]:
    return json.loads(text) if isinstance(text, str) else {}


def _codes(station: str, channel: str, notes: pd.Series) -> dict[str, str]:
    """Split the archive's names into SEED's four codes. A network that stands before the station is not repeated."""
    network = _notes(notes.iloc[0]).get("network")
    network, plain = (network, station.removeprefix(f"{network}.")) if network else station.rpartition(".")[::2]
    return dict(zip(_CODE_LENGTHS, (network, plain, *channel.rpartition(".")[::2]), strict=True))


def miniseed(request: ExportRequest) -> Exported:
    recordings, path = request.recordings(), request.path
    if recordings.index.empty:
        raise NotFound(Message("export-no-waveforms", "The archive has no waveforms."))
    groups = recordings.index.groupby(["station", "channel"])["notes"]
    channels = {(station, channel): _codes(station, channel, notes) for (station, channel), notes in groups}
    aliases = {part: _aliases(part, (codes[part] for codes in channels.values())) for part in _CODE_LENGTHS}
    renamed = [(part, name, alias) for part, own in aliases.items() for name, alias in own.items() if alias != name]
    names_path, key = key_path(path), [] if is_stream(path) else key_lines(path, renamed)
    exported = Exported({"waveforms": len(recordings.index)}, [path])
    exported.files += [names_path] * bool(key)
    with outputs(exported.files) as scratches:
        with scratches[path].open("wb") as file:
            for station, channel in track(list(channels), "Writing channels", len(channels)):
                for trace in stream(recordings, station, channel, None, None):
                    trace.stats.update({part: own[trace.stats[part]] for part, own in aliases.items()})
                    file.write(_encoded(trace, exported))
        if names_path in scratches:
            with scratches[names_path].open("w", encoding="utf-8", newline="") as names:
                names.writelines(f"{line}\n" for line in key)
    if is_stream(path):
        fate = Message("lost-long-codes-in-stream", "renamed for miniSEED; a stream has no file that lists them")
    else:
        fate = Message("lost-long-codes", "renamed for miniSEED, as {stem}.names.csv lists", stem=path.stem)
    for part, _, _ in renamed:
        exported.lose(1, f"{part} code", fate)
    _count_notes(exported, recordings.index["notes"])
    return exported


def _aliases(part: str, names: Iterable[str]) -> dict[str, str]:
    """Give each code one that miniSEED can hold, and no two the same. A channel's keeps its last letter."""
    wanted, width = list(dict.fromkeys(names)), _CODE_LENGTHS[part]
    chosen = {name: name for name in wanted if len(name) <= width and re.fullmatch(r"([!-~]([ -~]*[!-~])?)?", name)}
    taken = {"", *chosen}
    for name in (name for name in wanted if name not in chosen):
        letters = re.sub(r"[^A-Za-z0-9]", "", name)
        last = letters[-1:] if part == "channel" else ""
        stem, room = letters.removesuffix(last), width - len(last)
        endings = chain([""], (np.base_repr(number, 36) for number in range(1, 36**room)))
        tried = (stem[: room - len(ending)] + ending + last for ending in endings)
        if (alias := next((alias for alias in tried if alias not in taken), None)) is None:
            template = "There are too many {part} codes for the {width} characters of miniSEED."
            raise BadOption(Message("miniseed-out-of-codes", template, part=part, width=width))
        taken.add(chosen.setdefault(name, alias))
    return chosen


def _encoded(trace: Trace, exported: Exported) -> bytes:
    """Return a trace's records, and count it if they cannot state its rate."""
    # Steim's differences hold 30 bits.
    is_wide = trace.data.dtype.kind == "i" and np.abs(trace.data, dtype=float).max() >= 1 << 28
    trace.write(records := io.BytesIO(), format="MSEED", encoding="INT32" if is_wide else None)
    records.seek(0)
    written_hz = get_record_information(records, endian=">")["samp_rate"]
    fate = Message("lost-exact-rate", "given the nearest sampling rate that miniSEED holds")
    exported.lose(abs(written_hz / trace.stats.sampling_rate - 1) > 1e-12, "trace", fate)
    return records.getvalue()


def _count_notes(exported: Exported, notes: pd.Series) -> None:
    """Count the waveforms that have any note but their network, such as a calibration factor or a position."""
    counts = notes.value_counts()
    left = [[name for name in _notes(text) if name != "network"] for text in counts.index]
    names = list(dict.fromkeys(chain.from_iterable(left)))
    fate = Message("lost-waveform-notes", "written without the notes {names:list}", names=names)
    exported.lose(counts[[bool(own) for own in left]].sum(), "waveform", fate)
