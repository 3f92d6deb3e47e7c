import pytest


@pytest.mark.slow
def test_a_layer_downloads_as_geojson_or_is_refused_in_words(served):
    served.archive.relocate("omori")
    asked = {"run": "omori", "format": "geojson"}
    features = served.get("/download", params=asked | {"layer": "circles"}).json()["features"]
    assert len(features) == len(served.archive.run("omori").table("circles")) > 0
    assert all(len(each["geometry"]["coordinates"]) == 2 and each["properties"]["seconds"] > 0 for each in features)
    refusal = served.get("/download", params=asked | {"layer": "readings"})
    assert refusal.status_code == 400 and "has no positions" in refusal.text
