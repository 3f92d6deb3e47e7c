"""Semblance beside ObsPy's beamforming, and its memory over a long record."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import scenes
from measure import timed
from obspy.signal.array_analysis import array_processing

import sootline

_RATE_HZ, _START = 385, obspy.UTCDateTime(1987, 11, 1)
_ARRAY_KM = np.array([(0.05 * n, 0) for n in range(9)] + [(0, 0.05 * n) for n in range(1, 9)])
_SLOWNESS_S_KM = np.array([0.12, -0.09])
_OPTIONS = {"band_hz": (5, 60), "window_s": 0.05, "max_slowness_s_km": 0.5, "nodes": 101}
_IN_ITS_OWN_PROCESS = """
import sys, sootline
sootline.open(sys.argv[1]).analyse("semblance", **{options})
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
"""


def _stream(seconds: int) -> obspy.Stream:
    """A plane wave of noise from 307°, under noise of half its size, on an L of 17 stations."""
    random, count = np.random.default_rng(6), seconds * _RATE_HZ
    spectrum, frequency_hz = np.fft.rfft(random.standard_normal(count)), np.fft.rfftfreq(count, 1 / _RATE_HZ)
    traces = []
    for number, (x, y) in enumerate(_ARRAY_KM):
        wave = np.fft.irfft(spectrum * np.exp(-2j * np.pi * frequency_hz * (_SLOWNESS_S_KM @ [x, y])), count)
        header = {"station": f"L{number}", "channel": "EHZ", "sampling_rate": _RATE_HZ, "starttime": _START}
        header["coordinates"] = {"x": x, "y": y, "elevation": 0.0}
        traces.append(obspy.Trace((1000 * (wave + random.normal(0, 0.5, count))).astype(np.int32), header))
    return obspy.Stream(traces)


def _archive(folder: Path, stream: obspy.Stream) -> Path:
    folder.mkdir()
    latitude, longitude = scenes.MAP.to_degrees(*_ARRAY_KM.T)
    stations = {"station": [trace.stats.station for trace in stream], "latitude": latitude, "longitude": longitude}
    pd.DataFrame(stations).assign(elevation_m=0).to_csv(folder / "stations.csv", index=False)
    stream.write(folder / "array.mseed", format="MSEED")
    with sootline.open(folder / "archive") as archive:
        archive.ingest(folder / "stations.csv", folder / "array.mseed")
    return folder / "archive"


def semblance() -> str:
    stream = _stream(30)
    with tempfile.TemporaryDirectory() as folder, sootline.open(_archive(Path(folder, "a"), stream)) as archive:
        ours_s, run = timed(lambda: archive.analyse("semblance", **_OPTIONS), 4)
    grid = {"sll_x": -0.5, "slm_x": 0.5, "sll_y": -0.5, "slm_y": 0.5, "sl_s": 0.01}
    others = {"semb_thres": -1e9, "vel_thres": -1e9, "prewhiten": 0, "coordsys": "xy", "timestamp": "julsec"}
    span = {"stime": _START, "etime": stream[0].stats.endtime}
    theirs_s, found = timed(lambda: array_processing(stream, 0.05, 1, frqlow=5, frqhigh=60, **grid, **others, **span))
    windows = run.table("windows")
    return (
        "17 stations at 385 Hz for 30 s, on 101 by 101 slownesses; the wave comes from 307°\n"
        f"  {ours_s:>12.2f} s  Sootline, from the archive to the stored run: {len(windows)} windows, "
        f"from {windows['back_azimuth_deg'].median():.0f}°\n"
        f"  {theirs_s:>12.2f} s  ObsPy's array_processing: {len(found)} windows, "
        f"from {np.median(found[:, 3] % 360):.0f}°\n"
        f"  {theirs_s / ours_s:>12.1f} times as fast"
    )


def semblance_memory() -> str:
    peaks_gb, program = [], _IN_ITS_OWN_PROCESS.format(options=_OPTIONS)
    for seconds in (60, 3600):
        with tempfile.TemporaryDirectory() as folder:
            archive = _archive(Path(folder, "a"), _stream(seconds))
            peaks_gb.append(int(subprocess.check_output([sys.executable, "-c", program, archive])) / 1e6)
    return (
        f"the same array, on Linux\n  {peaks_gb[0]:>12.2f} GB  a minute\n  {peaks_gb[1]:>12.2f} GB  an hour\n"
        f"  {peaks_gb[1] / peaks_gb[0]:>12.2f} times as much"
    )


CASES = {"semblance": semblance, "semblance-memory": semblance_memory}
