from dataclasses import replace

import pandas as pd
from support import small_files, write

from sootline.catalogue.statuses import Status
from sootline.relocate import published


def test_the_events_are_the_same_with_or_without_the_readings(archive):
    archive.ingest(small_files(), write("origins.csv", "event,latitude,longitude,depth_km\nE2,35.25,139.02,3\n"))
    whole = published.of_catalogue(catalogue := archive.catalogue())
    assert whole.tables["events"]["status"].tolist() == [Status.NOT_PUBLISHED, Status.OK, Status.NOT_PUBLISHED]
    assert whole.tables["stations"]["readings"].tolist() == [3, 2, 2, 2]
    for readings in (catalogue.readings[:0], pd.DataFrame()):
        alone = published.of_catalogue(replace(catalogue, readings=readings))
        assert alone.tables["events"].equals(whole.tables["events"]) and alone.summary == {"events": 3, "located": 1}
        assert alone.tables["stations"].equals(whole.tables["stations"][:0])
