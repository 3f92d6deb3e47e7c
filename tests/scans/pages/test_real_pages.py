from pathlib import Path

import pandas as pd
import pytest
from scoring import matched, real_page, scores, turned

pytestmark = pytest.mark.pages


@pytest.mark.parametrize(
    ("name", "right", "review", "silent"),
    [
        ("fort-william-1898-01", 0.95, 0.1, 0.005),
        ("fort-william-1903-06", 0.95, 0.1, 0.005),
        ("rainfall-edenbridge-1900s", 0.85, 0.5, 0.02),
        ("binga-1965-03", 0.75, 0.5, 0.02),
    ],
)
def test_a_real_page(archive, reference, ocr_model, name, right, review, silent):
    image, truth, form, rule = real_page(reference, name)
    found = scores(archive.scan_table(image, form=form, ocr_model=ocr_model).cells, truth, rule)
    assert found[0] >= right and found[1] <= review and found[2] <= silent


def test_the_bulletin_from_its_page_to_its_readings(command, archive, reference, ocr_model):
    image, truth, form, _ = real_page(reference, "iss-1920-02-10")
    command("scan", "table", image, "--form", form, "--ocr-model", ocr_model, "--out", "cells.csv", "--accept")
    cells = pd.read_csv("cells.csv", dtype={"text": str}, keep_default_na=False)
    assert list(cells)[:9] == ["row", "column", "text", "confidence", "review", "x0", "y0", "x1", "y1"]
    straight = scores(cells, truth)[0]
    assert straight >= 0.9

    # The truth stands in for the person who answers the queue.
    command("scan", "review", "review.xlsx")
    sheet, pairs = (
        pd.read_excel("review.xlsx", header=1, dtype=str),
        matched(cells.assign(text=cells.index.astype(str)), truth),
    )
    places = cells.loc[pairs["read"].astype(int), ["row", "column"]].to_numpy()
    answers = {f"-r{row}-c{column}-": text for (row, column), text in zip(places, pairs["text"], strict=True)}
    sheet["should read"] = [next((answers[key] for key in answers if key in label), "") for label in sheet["cell id"]]
    sheet.to_excel("answers.xlsx", index=False)
    command("ingest", "answers.xlsx")

    origin, readings = pd.Timestamp("1920-02-10T22:07:10Z"), archive.show("readings")
    assert archive.show("events")["time"].tolist() == [origin]
    for phase, column in (("P", 4), ("S", 6)):
        written = truth["text"][truth["column"] == column].str.extract(r"(\d+) (\d+)").dropna().astype(int)
        after_s = (readings["time"][readings["phase"] == phase] - origin).dt.total_seconds()
        assert sorted(after_s) == sorted(60 * written[0] + written[1])
    assert readings["station"].value_counts()["Georgetown"] == 6

    data, moved = turned(image, truth, 2)
    Path("turned.jpg").write_bytes(data)
    assert scores(archive.scan_table("turned.jpg", form=form, ocr_model=ocr_model).cells, moved)[0] >= straight - 0.03
