"""Reads waveform files. Each trace without a gap becomes a record, and its samples go into stored files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue import waveform_samples
from ...catalogue.kinds import CHANNEL, WAVEFORM
from ...catalogue.recordings import CALIBRATION
from ...catalogue.source_batch import NO_LINE
from ...catalogue.validation import bad_values
from ...earth.response import Response
from ...errors import BadInput
from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from . import by_obspy, win
from .clipping import clip_levels
from .trace import Trace


def read(document: Document) -> Batch | None:
    """Read a file of waveforms. Return None if it is in no format of waveforms."""
    format = win.FORMAT if win.recognise(document.data) else by_obspy.format_of(document)
    if format is None:
        return None
    batch = Batch(document, format.lower())
    traces = win.traces(batch) if format == win.FORMAT else by_obspy.traces(batch, format)
    traces = [part for trace in traces for part in _finite_parts(trace)]
    if not traces:
        raise document.refused(None, Message("waveforms-no-samples", "it holds no samples"))
    _add_gains(batch, traces)
    add_traces(batch, traces)
    rows = batch.records[WAVEFORM].drop_duplicates([*WAVEFORM.key, "digest"])
    for _, cause in bad_values(WAVEFORM, rows):
        batch.fault(None, cause)
    for label in WAVEFORM.labels(rows[rows.duplicated(WAVEFORM.key)]):
        template = "{label} stands twice with other samples; {@networks=True} tells two networks' stations apart"
        batch.fault(None, Message("waveform-given-twice", template, label=label))
    if batch.faults:
        raise BadInput(batch.faults)
    batch.records[WAVEFORM] = rows
    _report(batch, rows)
    batch.keep_settings()
    return batch


def add_traces(batch: Batch, traces: Sequence[Trace]) -> None:
    """Give the batch a record for each trace, and the files that hold their samples."""
    places, batch.pieces = waveform_samples.packed([trace.samples for trace in traces])
    for trace, pieces in zip(traces, places, strict=True):
        _add(batch, trace, pieces)
    batch.finish()


def _add_gains(batch: Batch, traces: Sequence[Trace]) -> None:
    """Make a channel's epoch of each run of traces that have one calibration factor of a known unit."""
    calibrated = sorted((each for each in traces if each.notes.get(CALIBRATION)), key=lambda each: each[:3])
    if unitless := sorted({f"{each.station} {each.channel}" for each in calibrated if not each.notes["unit"]}):
        template = "the calibration factors of {channels:list} have no certain unit, so they are notes and not gains"
        batch.notice(Message("calibration-without-unit", template, channels=unitless))
    if CHANNEL in batch.skipped:
        batch.settings["skip"] = ",".join(batch.document.declared.skip)
        return
    starts = set()
    for (station, channel, factor, unit, period_s), group in groupby(calibrated, _calibration):
        own = list(group)
        if unit is None or (station, channel, own[0].start_us) in starts:
            continue
        starts.add((station, channel, own[0].start_us))
        notes = {"network": own[0].notes["network"], CALIBRATION: factor, "calibration_period_s": period_s}
        span = {"start": own[0].start_us, "end": max(each.time_us(len(each.samples)) for each in own)}
        direction = {name: own[0].notes[name] for name in ("azimuth_deg", "dip_deg")}
        columns = span | direction | Response(unit, 1 / factor).columns
        batch.add(CHANNEL, NO_LINE, notes, text=None, station=station, channel=channel, **columns)
        if period_s is not None:
            template = "its gains hold at a period of {period_s:g} s, and are taken to be the same at all others"
            batch.notice(Message("calibration-at-one-period", template, period_s=period_s))


def _calibration(trace: Trace) -> tuple[Any, ...]:
    return trace.station, trace.channel, *map(trace.notes.get, (CALIBRATION, "unit", "calibration_period_s"))


def _finite_parts(trace: Trace) -> Iterator[Trace]:
    """Split a trace where it is not finite, since some programs fill a gap with NaN."""
    bounds = np.flatnonzero(np.diff(np.isfinite(trace.samples), prepend=False, append=False))
    for first, last in bounds.reshape(-1, 2).tolist():
        yield trace._replace(start_us=trace.time_us(first), samples=trace.samples[first:last])


def _add(batch: Batch, trace: Trace, pieces: str) -> None:
    low, high = clip_levels(trace.samples)
    batch.add(
        WAVEFORM,
        NO_LINE,
        trace.notes,
        text=None,
        station=trace.station,
        channel=trace.channel,
        start=trace.start_us,
        end=trace.time_us(len(trace.samples)),
        sampling_hz=trace.sampling_hz,
        samples=len(trace.samples),
        minimum=float(trace.samples.min()),
        maximum=float(trace.samples.max()),
        clip_low=low,
        clip_high=high,
        digest=waveform_samples.digest(trace.samples),
        pieces=pieces,
    )


def _report(batch: Batch, rows: pd.DataFrame) -> None:
    """Give notice of gaps, overlaps, dead or clipped channels, and mixed sampling rates."""
    rows = rows.assign(name=rows["station"] + " " + rows["channel"]).sort_values("start")
    channels = rows.groupby("name")
    reached = channels["end"].cummax().groupby(rows["name"]).shift()
    missing = (rows["start"] - reached).dt.total_seconds() * rows["sampling_hz"]
    if gaps := rows["name"][missing > 0.5].tolist():
        template = "{count:#gap} in {channels:list}"
        batch.notice(Message("waveform-gaps", template, count=len(gaps), channels=sorted(set(gaps))))
    if overlaps := rows["name"][missing < -0.5].tolist():
        template = "{count:#overlap} in {channels:list}"
        batch.notice(Message("waveform-overlaps", template, count=len(overlaps), channels=sorted(set(overlaps))))
    dead = (channels["minimum"].min() == channels["maximum"].max()) & (channels["samples"].sum() > 1)
    if dead.any():
        template = "dead, with one value throughout: {channels:list}"
        batch.notice(Message("waveform-dead", template, channels=sorted(dead.index[dead])))
    if clipped := set(rows["name"][rows["clip_low"].notna() | rows["clip_high"].notna()]):
        batch.notice(Message("waveform-clipped", "clipped: {channels:list}", channels=sorted(clipped)))
    if len(rates := Counter(rows.drop_duplicates(["name", "sampling_hz"])["sampling_hz"])) > 1:
        template = "{count:#channel} at {rate_hz:g} Hz"
        each = (
            Message("waveform-channels-at-rate", template, count=count, rate_hz=rate_hz)
            for rate_hz, count in rates.items()
        )
        batch.notice(Message("waveform-rates-differ", "the sampling rates differ: {rates:list}", rates=each))
