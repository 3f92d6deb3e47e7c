import pytest
from support import RING, K, errors_km, events_at, fill, half_space_readings, stations_at

from sootline.errors import BadOption

LEVEL = [(east, north, 800) for east, north, _ in RING]


@pytest.fixture
def truth(archive):
    events, stations = events_at([(1, 2, 3), (-9, 4, 6), (0, -3, 0.5)]), stations_at(LEVEL)
    fill(archive, stations, half_space_readings(events, stations, ["S-P"]))
    return events


@pytest.mark.parametrize("options", [{}, {"k": K}, {"k": "fit"}, {"k_table": f"0:{K},9:{K}"}])
def test_it_is_exact_in_a_half_space_under_level_stations(archive, truth, options):
    events = archive.relocate("omori", **options).events
    assert max(error.max() for error in errors_km(events, truth)) < 0.003
    assert events["k_km_s"].tolist() == pytest.approx([K] * 3, abs=0.002)


def test_the_station_height_moves_only_the_depths(archive, truth):
    epicentre_km, depth_km = errors_km(archive.relocate("omori", k=K, station_height_m=300).events, truth)
    assert epicentre_km.max() < 0.001
    assert depth_km.tolist() == pytest.approx([0.5] * 3, abs=0.001)


def test_the_table_gives_k_by_mean_s_minus_p(archive, truth):
    run = archive.relocate("omori", k_table="0:2,10:12")
    mean_s = run.table("circles").groupby("event")["seconds"].mean()
    assert run.events["k_km_s"].tolist() == pytest.approx((2 + mean_s).tolist())


def test_spheres_that_do_not_meet_keep_their_epicentre(archive, truth):
    events = archive.relocate("omori", k=2).events
    assert set(events["status"]) == {"no depth: the spheres do not meet"}
    assert events["latitude"].notna().all() and events["depth_km"].isna().all()


def test_stations_on_one_line_give_no_solution(archive):
    stations = stations_at([(0, 0, 0), (1, 2, 0), (3, 6, 0)])
    fill(archive, stations, half_space_readings(events_at([(2, 0, 3)]), stations, ["S-P"]))
    (event,) = archive.relocate("omori").events.fillna({"latitude": 999}).itertuples()
    assert (event.status, event.latitude) == ("the stations are on one line", 999)


@pytest.mark.parametrize(
    "options", [{"k": 0}, {"k": "auto"}, {"k_table": "2:3,1:2"}, {"k": 3, "k_table": "1:2"}, {"plain": True}]
)
def test_bad_options_are_refused(archive, options):
    with pytest.raises(BadOption):
        archive.relocate("omori", **options)
