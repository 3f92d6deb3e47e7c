"""Scored as each data set's own description says."""

import numpy as np
import pandas as pd
import pytest
from support import GEOD

PAPERS_BLOCKS = ["--block-km", 4, "--layers", "-1.5,3.5,8.5,13.5"]


def apart_km(table, latitude, longitude):
    ones = np.ones(len(table))
    return GEOD.inv(table["longitude"], table["latitude"], longitude * ones, latitude * ones)[2] / 1000


def against(blocks, points, column, within_km):
    """The well crossed blocks, each with the mean of the points in it."""
    blocks = blocks.dropna(subset="slowness_anomaly_s_km").query("rays >= 10")
    means = []
    for block in blocks.itertuples():
        level = points[points["depth_km"].between(block.top_km, block.bottom_km, "left")]
        means.append(level[column][apart_km(level, block.latitude, block.longitude) <= within_km].mean())
    return blocks.assign(found=blocks["slowness_anomaly_s_km"], known=means).dropna(subset="known")


@pytest.fixture
def solved(command, archive):
    def solve(*options):
        command("analyse", "tomography", *options)
        command("export", "blocks.csv")
        return pd.read_csv("blocks.csv"), archive.run(archive.show("runs")["name"].iloc[-1]).summary

    return solve


@pytest.mark.parametrize("options", [[], ["--paper", "--without", "MZ", "--centre", 31.93, 130.84]])
def test_kirishima(command, solved, reference, options):
    folder = reference / "tomography/kirishima_synthetic"
    command("ingest", *(folder / f"{name}.csv" for name in ("stations", "events", "readings")))
    truth, bodies = pd.read_csv(folder / "truth_points.csv"), []
    for rotation in (45, 30, 0):
        blocks, summary = solved(*PAPERS_BLOCKS, "--rotation", rotation, *options)
        kept = against(blocks[apart_km(blocks, 31.93, 130.85) <= 10], truth, "slowness_anomaly_s_km", 2)
        top, deep = (kept[kept["layer"] == layer] for layer in (1, 3))
        slow = deep[deep["found"] >= deep["found"].max() / 2]
        bodies.append([np.average(slow[axis], weights=slow["found"]) for axis in ("latitude", "longitude")])
        body = deep["known"] >= deep["known"].max() / 2
        scores = [
            top["found"].corr(top["known"]),
            deep["found"].corr(deep["known"]),
            deep["found"][body].mean() - deep["found"][~body].mean(),
        ]
        if rotation == 45:
            assert summary["rms_after_s"] <= 0.04 and min(len(top), len(deep)) >= 15
            assert all(np.greater_equal(scores, [0.6, 0.7, 0.01]))
    bodies = pd.DataFrame(bodies, columns=["latitude", "longitude"])
    assert apart_km(bodies, *bodies.iloc[0]).max() < 4 and apart_km(bodies, 31.92, 130.85).max() < 4


def test_the_murray_basin_against_fmtt(command, solved, reference):
    folder = reference / "tomography/murray_seal"
    command("ingest", *folder.glob("*.csv"))
    blocks, summary = solved()
    kept = against(blocks, pd.read_csv(folder / "reference/fmtt.csv"), "velocity_anomaly_percent", 20)
    centred = kept[["found", "known"]] - kept.groupby("layer")[["found", "known"]].transform("mean")
    assert summary["variance_reduction_percent"] >= 70 and -centred["found"].corr(centred["known"]) >= 0.6
