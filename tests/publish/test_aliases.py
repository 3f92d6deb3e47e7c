"""The names under which bulletins write things, and the key to them."""

from pathlib import Path

import pytest

from sootline.publish.bulletins.aliases import choose
from sootline.publish.bulletins.station_codes import split_station, without_networks
from sootline.publish.files.name_keys import key_lines, key_path


@pytest.mark.parametrize(
    ("name", "noted", "codes"),
    [
        ("AA.QX", None, ("AA", "QX")),
        ("AA.QX", "AA", ("AA", "QX")),
        ("QX", "AA", ("AA", "QX")),
        ("St.Louis", None, ("", "St.Louis")),
    ],
)
def test_a_name_is_split_into_network_and_code(name, noted, codes):
    assert split_station(name, noted) == codes


def test_a_network_stays_where_two_have_the_code():
    assert list(without_networks(["AA.QX", "BB.QX", "AA.QY"], {}).values()) == ["AA.QX", "BB.QX", "QY"]


@pytest.mark.parametrize(("width", "codes"), [(5, ["KOBE2", "KOBE3"]), (4, ["KOB1", "KOB2"])])
def test_a_further_site_begins_with_its_stations_letters(width, codes):
    sites = ["KOBE (at first)", "JP.KOBE (10.EH? from 1972-02-01)"]
    chosen = choose("station", [*sites, "KOBE", *["KOBE1"] * (width == 5)], r"\w+", width, "test", True, {})
    assert [chosen[site] for site in sites] == codes


def keyed(name, *renamed):
    if lines := key_lines(Path(name), list(renamed)):
        key_path(Path(name)).write_text("".join(f"{line}\n" for line in lines))
    return Path("out.names.csv").read_text().splitlines()


def test_an_export_replaces_only_its_own_rows_of_the_key():
    Path("out.names.csv").write_text("kind,name,written_as\nstation,OLDEST,DEST\n")
    keyed("out.pha", ("event", "=a,b", "1"))
    keyed("out.inp", ("station", "LONGER", "NGER"))
    others = ['event,"\'=a,b",1,out.pha', "station,OLDEST,DEST,"]
    assert keyed("out.inp", ("station", "OTHER", "THER"))[1:] == ["station,OTHER,THER,out.inp", *others]
    assert keyed("out.inp") == ["kind,name,written_as,file", *others]
    assert key_lines(Path("out.isf"), []) == []
