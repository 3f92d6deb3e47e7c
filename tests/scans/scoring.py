"""Scores the cells read from a page against its truth, matched by their boxes."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

BOX = ["x0", "y0", "x1", "y1"]


def exact(text):
    return re.sub("[‐-―−]", "-", re.sub("[·•,]", ".", text.replace(" ", "").lower()))


def digits(text):
    return re.sub(r"\D", "", text) or exact(text)


def matched(cells, truth):
    """Each true cell, with the one that overlaps it most. One that has none is wrong, and not flagged."""
    a, b = truth[BOX].to_numpy(float)[:, None], cells[BOX].to_numpy(float)[None]
    overlap = (np.minimum(a[..., 2:], b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])).clip(0).prod(axis=2)
    found = cells.iloc[overlap.argmax(axis=1)].set_axis(truth.index)
    is_found = overlap.max(axis=1) > 0
    return truth.assign(
        read=found["text"].where(is_found, ""), review=found["review"] & is_found, confidence=found["confidence"]
    )


def scores(cells, truth, rule=exact):
    """The shares that are right, sent to review, and wrong without a flag."""
    pairs = matched(cells, truth)
    right = pairs["read"].map(rule) == pairs["text"].map(rule)
    return right.mean(), pairs["review"].mean(), (~right & ~pairs["review"]).mean()


def turned(path, truth, degrees):
    """The page turned about its middle and saved as a JPEG, and where its truth then lies."""
    image, stream = Image.open(path).convert("L"), io.BytesIO()
    after = image.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=int(np.median(image)))
    after.save(stream, "JPEG", quality=75)
    boxes, angle = truth[BOX].to_numpy(float), np.radians(degrees)
    middles, halves = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]) / 2
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    middles = (middles - np.array(image.size) / 2) @ turn + np.array(after.size) / 2
    return stream.getvalue(), truth.assign(
        **dict(zip(BOX, np.hstack([middles - halves, middles + halves]).T, strict=True))
    )


PAGES = {
    "fort-william-1898-01": None,
    "fort-william-1903-06": None,
    "iss-1920-02-10": "iss.toml",
    "rainfall-edenbridge-1900s": "rainfall.toml",
    "binga-1965-03": "climate.toml",
}
"""The real pages, and the form for each."""


def real_page(reference, name):
    """Its image, truth and form, and the rule by which texts are compared."""
    folder = Path(reference, "scans/tables", name)
    truth = pd.read_csv(folder / "truth.csv", dtype={"text": str}, keep_default_na=False)
    form = PAGES[name] and Path(__file__).with_name("forms") / PAGES[name]
    return next(folder.glob("page.*")), truth, form, digits if name.startswith("binga") else exact
