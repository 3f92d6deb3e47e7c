"""Synthetic waveforms, made with NumPy and written by ObsPy."""

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from support import stations_at

START = obspy.UTCDateTime(1987, 11, 1)
THE_L = [(0.05 * n, 0, 0) for n in range(9)] + [(0, 0.05 * n, 0) for n in range(1, 9)]
SCATTERED = [(0, 0, 0), (0.2, 0.05, 0), (0.05, 0.25, 0), (-0.17, 0.1, 0), (-0.1, -0.2, 0), (0.12, -0.16, 0)]
SEISMOMETER = {"zeros": [0j, 0j], "poles": [-4.44 + 4.44j, -4.44 - 4.44j], "stage_gain": 4e8}


def trace(samples, station="AAA", rate_hz=100.0, after_s=0.0, channel="EHZ"):
    header = {"station": station, "channel": channel, "sampling_rate": rate_hz, "starttime": START + after_s}
    return obspy.Trace(np.asarray(samples), header)


def saved(traces, name="records.mseed"):
    obspy.Stream(list(traces)).write(name, format="MSEED")
    return name


def counts(size, seed=0):
    return np.random.default_rng(seed).normal(0, 1000, size).astype(np.int32)


def plane_wave(layout, back_azimuth_deg, velocity_km_s, seconds=8, rates_hz=(100,), noise=0.1, band_hz=(2, 12)):
    """A sum of sines that is worked out at each station's own times. Stations nearer the source hear it first."""
    random, toward = np.random.default_rng(1), np.radians(back_azimuth_deg)
    hz, phases = random.uniform(*band_hz, (200, 1)), random.uniform(0, 2 * np.pi, (200, 1))
    traces = []
    for number, (east_km, north_km, _) in enumerate(layout):
        rate_hz = rates_hz[number % len(rates_hz)]
        lead_s = (east_km * np.sin(toward) + north_km * np.cos(toward)) / velocity_km_s
        wave = np.sin(2 * np.pi * hz * (np.arange(seconds * rate_hz) / rate_hz + lead_s) + phases).sum(axis=0) / 10
        traces.append(trace((1000 * random.normal(wave, noise)).astype(np.int32), f"ST{number}", rate_hz))
    return traces


def fill_array(archive, layout, traces):
    stations_at(layout).to_csv("stations.csv", index=False)
    return archive.ingest("stations.csv", saved(traces))


def inventory(codes, places, response=SEISMOMETER, unit="M/S"):
    paz = Response.from_paz(**response, stage_gain_frequency=5, normalization_frequency=5, output_units="COUNTS")
    paz.response_stages[0].input_units = paz.instrument_sensitivity.input_units = unit
    stations = [
        Station(code, *place, channels=[Channel("EHZ", "", *place, 0, azimuth=0, dip=-90, response=paz)])
        for code, place in zip(codes, places, strict=True)
    ]
    return Inventory([Network("XX", stations)])
