import subprocess

import geopandas
import numpy as np
import pytest
import shapely

from sootline.earth.geodesy import LocalMap
from sootline.errors import BadOption
from sootline.service.map import base_layer


def test_base_layers():
    centre, box_km = LocalMap(35.24, 139.02), (-5, -5, 5, 5)
    square = geopandas.GeoSeries([shapely.box(139.02, 35.24, 139.03, 35.25)], crs=4326).to_crs(32654)
    square.to_file("base.gpkg")
    (outline,) = base_layer.within("base.gpkg", centre, box_km, 500)["lines"]
    assert [*np.min(outline, axis=0), *np.max(outline, axis=0)] == pytest.approx([0, 0, 0.910, 1.109], abs=0.005)

    # Tile 12/3629/1619 of the web's usual pyramid begins at 138.955°E, 35.2456°N.
    tiles = base_layer.within("https://tiles.invalid/{z}/{x}/{y}.png", centre, box_km, 330)["tiles"]
    corner = next(tile["corners"][0] for tile in tiles if tile["url"] == "https://tiles.invalid/12/3629/1619.png")
    assert np.ravel(centre.to_degrees(*corner)) == pytest.approx([35.2456, 138.9551], abs=1e-3)
    with pytest.raises(BadOption, match="GeoPackage"):
        base_layer.check("absent.gpkg")


def test_a_base_layer_of_tiles_that_gdal_wrote():
    program = """
from osgeo import gdal
image = gdal.GetDriverByName("MEM").Create("", 256, 256)
image.SetGeoTransform([139.02, 0.0001, 0, 35.24, 0, -0.0001]), image.SetProjection("EPSG:4326")
gdal.GetDriverByName("GPKG").CreateCopy("tiles.gpkg", image)
"""
    if subprocess.run(["/usr/bin/python3", "-c", program], capture_output=True).returncode:
        pytest.skip("GDAL's Python bindings are not installed")
    (tile,) = base_layer.within("tiles.gpkg", LocalMap(35.24, 139.02), (-5, -5, 5, 5), 500)["tiles"]
    assert np.ravel(tile["corners"]) == pytest.approx([0, 0, 2.33, 0, 0, -2.84], abs=0.01)
    assert base_layer.tile("tiles.gpkg", *map(int, tile["url"].split("/")[-3:])).startswith(b"\x89PNG")
