"""Runs HYPO71, HYPOINVERSE or hypoDD, if the user has one, on a scene's events. Each is timed with its own files."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from measure import timed

from sootline.catalogue.observations import Observations
from sootline.catalogue.view import Catalogue
from sootline.earth.arrays import Floats
from sootline.relocate.dd.links import Links

# No weighting by distance or residual. The limits on iteration are its own, which are far quicker than tight ones.
_HYPO71_TESTS = {1: 1000, 2: 50, 3: 0, 5: 5, 6: 4, 10: 100, 12: 0.5, 15: 0, 20: 1}
_HYPOINVERSE_COMMANDS = """\
200 F 1900 0
H71 2 2 2
LET 4 0 0 0 0
STA 'stations'
CRH 1 'model'
POS {ratio}
WET 1 .866 .707 .5
SWT 1
ZTR 5 F
RMS 99 .1 2 3
DIS 99 9000 1 3
MIN 3
LST 0 0 0
REP F F
COP 1
SUM 'summary'
PHS 'phases'
LOC
STO
"""


def _run(program: str, folder: Path, words: list[str], answers: str = "") -> float:
    command = [Path(program).absolute(), *words]
    return timed(
        lambda: subprocess.run(command, input=answers.encode(), cwd=folder, stdout=subprocess.DEVNULL, check=True)
    )[0]


def _codes(view: Catalogue) -> pd.Series:
    return pd.Series([f"S{at:03d}" for at in range(len(view.stations))], view.stations["station"])


def _ratio(view: Catalogue) -> float:
    return round(float((view.layers["vp_km_s"] / view.layers["vs_km_s"]).mean()), 3)


def _station_cards(view: Catalogue) -> list[str]:
    def angle(degrees: float, width: int, sides: str) -> str:
        whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
        return f"{whole:{width}d}{hundredths / 100:05.2f}{sides[degrees < 0]}"

    places = zip(_codes(view), view.stations["latitude"], view.stations["longitude"], strict=True)
    return [f"  {code}{angle(north, 2, 'NS')}{angle(east, 3, 'EW')}   0  0.00" for code, north, east in places]


def _phase_cards(view: Catalogue) -> list[str]:
    rows = view.readings.assign(order=pd.Index(view.events["event"]).get_indexer(view.readings["event"]))
    rows["code"] = (4 - 4 * rows["weight"]).round().astype(int)
    p, s = (rows[rows["phase"] == phase][["order", "station", "time", "code"]] for phase in "PS")
    cards = p.merge(s, "left", ["order", "station"], suffixes=("", "_s")).sort_values(["order", "time"])
    minute = cards["time"].dt.floor("min")
    at, minutes = pd.factorize(minute)
    p_s, s_s = ((cards[name] - minute).dt.total_seconds() for name in ("time", "time_s"))
    is_last = cards["order"] != cards["order"].shift(-1)
    columns = (
        cards["station"].map(_codes(view)),
        cards["code"],
        minutes.strftime("%y%m%d%H%M")[at],
        p_s,
        s_s,
        cards["code_s"],
        is_last,
    )
    return [
        f"{code} P {weight} {clock}{p:5.2f}" + (f"{s:12.2f} S {s_weight:.0f}" if s < 100 else "") + f"\n{10:19d}" * ends
        for code, weight, clock, p, s, s_weight, ends in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _summary_places(path: Path) -> pd.DataFrame:
    cards = pd.Series([line for line in path.read_text().splitlines() if line[:6].strip().isdecimal()])

    def angle(first: int, last: int) -> pd.Series:
        return (
            pd.to_numeric(cards.str[first:last], "coerce")
            + pd.to_numeric(cards.str[last + 1 : last + 6], "coerce") / 60
        )

    return pd.DataFrame({"latitude": angle(17, 20), "longitude": angle(26, 30)})


def hypo71(program: str, view: Catalogue, folder: Path) -> tuple[float, pd.DataFrame]:
    """The seconds, and the epicentres without their signs."""
    tests = [f"RESET TEST({number:02d})={value:.5f}" for number, value in _HYPO71_TESTS.items()]
    layers = [f"{layer.vp_km_s:7.3f}{layer.top_km:7.3f}" for layer in view.layers.itertuples()]
    control = f"   5.2000.3000.{_ratio(view):5.2f}    4    0    0    1    0    0    0    0"
    deck = ["HEAD", *tests, "", *_station_cards(view), "", *layers, "", control, *_phase_cards(view), ""]
    (folder / "HYPO71.INP").write_text("\n".join(deck))
    return _run(program, folder, [], "\n" * 6), _summary_places(folder / "HYPO71.PUN")


def hypoinverse(program: str, view: Catalogue, folder: Path) -> tuple[float, pd.DataFrame]:
    layers = [f"{layer.vp_km_s:5.3f}{layer.top_km:5.2f}" for layer in view.layers.itertuples()]
    phases = [card.replace(f"{10:19d}", "") for card in _phase_cards(view)]
    for name, lines in (("stations", _station_cards(view)), ("model", ["MODEL", *layers]), ("phases", phases)):
        (folder / name).write_text("\n".join(lines) + "\n")
    return _run(program, folder, [], _HYPOINVERSE_COMMANDS.format(ratio=_ratio(view))), _summary_places(
        folder / "summary"
    )


def hypodd(
    program: str, view: Catalogue, observations: Observations, linked: Links, folder: Path
) -> tuple[float, pd.DataFrame]:
    """It is given Sootline's own pairs, so ph2dt's time is not counted. It takes ten steps, as in its own example."""
    codes, rays = _codes(view)[observations.sites["station"]].to_numpy(), linked.rays
    seconds: Floats = rays["seconds"].to_numpy()[linked.legs]
    first = linked.legs[:, 0]
    is_new = np.diff(linked.pairs[0], prepend=-1) != 0
    columns = (
        is_new,
        linked.events + 1,
        codes[rays["site"]][first],
        seconds,
        linked.weight,
        rays["phase"].to_numpy()[first],
    )
    files = {
        "dt.ct": [
            f"# {pair[0]} {pair[1]}\n" * begins + f"{code} {times[0]:.3f} {times[1]:.3f} {weight:.3f} {'PS'[phase]}"
            for begins, pair, code, times, weight, phase in zip(*(column.tolist() for column in columns), strict=True)
        ],
        "events": [
            f"{e.time:%Y%m%d %H%M%S}{e.time.microsecond // 10_000:02d} "
            f"{e.latitude:.5f} {e.longitude:.5f} {e.depth_km:.3f} 1 0 0 0 {at}"
            for at, e in enumerate(view.events.itertuples(), 1)
        ],
        "stations": [
            f"{code} {at.latitude} {at.longitude}"
            for code, at in zip(_codes(view), view.stations.itertuples(), strict=True)
        ],
        "hypoDD.inp": [
            *("", "dt.ct", "events", "stations", "before", "after", "", "", "", "2 3 500", "0 8", "2 2 2"),
            *("5 -9 -9 -9 -9 1 0.5 -9 -9 80", "5 -9 -9 -9 -9 1 0.5 6 4 80", f"{len(view.layers)} {_ratio(view)}"),
            *(" ".join(map(str, view.layers[name])) for name in ("top_km", "vp_km_s")),
            "0",
        ],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    took_s, found = _run(program, folder, ["hypoDD.inp"]), np.loadtxt(folder / "after", usecols=(0, 1, 2))
    places = pd.DataFrame(np.abs(found[:, 1:]), found[:, 0].astype(int) - 1, ["latitude", "longitude"])
    return took_s, places.reindex(range(len(view.events)))
