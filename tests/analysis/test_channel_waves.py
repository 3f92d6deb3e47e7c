import numpy as np
import pytest


def test_a_slower_layer_gives_a_stronger_coda(archive):
    runs = [archive.analyse("channel-waves", layer_km_s=km_s) for km_s in (7.45, 7.25, 7.0, 6.5, 6.0)]
    assert (np.diff([run.summary["coda_energy_to_first_ray"] for run in runs]) > 0).all()


def test_with_one_speed_the_rays_come_from_image_sources(archive):
    options = {"layer_km_s": 7, "above_km_s": 7, "dip_deg": 0, "depth_km": 30, "distance_km": 80, "above_base_km": 1}
    arrivals = archive.analyse("channel-waves", densities=(2, 3, 4), **options).table("arrivals").set_index("ray")
    for legs, image_km in enumerate([30, 32, 40, 42, 50, 52], 1):
        ray = arrivals.loc["p" * legs + "P"]
        assert ray["time_s"] == pytest.approx(np.hypot(80, image_km) / 7)
        assert ray["velocity_km_s"] == pytest.approx(7 * np.hypot(80, image_km) / 80)


def test_with_no_contrast_only_the_direct_ray_is_left(archive):
    run = archive.analyse("channel-waves", layer_km_s=7.5, below_km_s=7.5)
    first, others = run.table("arrivals").iloc[0], run.table("arrivals").iloc[1:]
    assert first["time_s"] == pytest.approx(np.hypot(137, 71) / 7.5) and others["amplitude"].max() < 1e-9
    assert first["velocity_km_s"] == pytest.approx(7.5 * np.hypot(137, 71) / 137) and "not stored" in run.warnings[0]
