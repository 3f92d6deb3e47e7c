"""Decides which modern station stands for which old one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..catalogue.view import CORRECTIONS_MODEL
from ..earth.geodesy import offset_km
from ..errors import BadOption, NotFound
from ..messages import Message


def parse_pairs(texts: Sequence[str], stations: pd.DataFrame) -> dict[str, str]:
    """Read texts such as `OWK=OWD` into the modern station of each old one."""
    pairs: dict[str, str] = {}
    for text in texts:
        old, _, modern = (part.strip() for part in text.partition("="))
        if not old or not modern or pairs.setdefault(old, modern) != modern:
            template = "Name each old station once, with its modern one, as in OWK=OWD; not '{given}'."
            raise BadOption(Message("bad-station-pair", template, given=text))
        require_stations([old, modern], stations)
    return pairs


def require_stations(codes: Sequence[str], stations: pd.DataFrame) -> None:
    for code in sorted(set(codes).difference(stations["station"])):
        raise NotFound.among("station", code, stations["station"].unique())


def lenders(stations: pd.DataFrame, borrowers: Sequence[str], within_km: float) -> pd.DataFrame:
    """Return each epoch of the borrowing stations, with the corrections that it borrows.

    A station named as `OLD=MODERN` borrows from that one, and one named as `OLD` from the nearest.
    """
    named = parse_pairs([text for text in borrowers if "=" in text], stations)
    codes = [*named, *(text for text in borrowers if "=" not in text)]
    require_stations(codes, stations)
    corrected = stations.dropna(subset=["p_correction_s", "s_correction_s"], how="all")
    loans = []
    for code in dict.fromkeys(codes):
        old = stations[stations["station"] == code]
        offers = corrected[corrected["station"] == named[code] if code in named else ~corrected["station"].isin(codes)]
        if offers.empty and code not in named:
            template = "There are no corrections for {station} to borrow at any other station."
            raise BadOption(Message("no-corrections-anywhere", template, station=code))
        if offers.empty:
            template = "There are no corrections for {station} to borrow at {lender}."
            raise BadOption(Message("no-corrections-to-borrow", template, station=code, lender=named[code]))
        # Of epochs at one place, the latest lends.
        offers = offers.sort_values("start", ascending=False)
        at, distance_km = nearest(old, offers)
        loan = offers.iloc[at].set_axis(old.index)
        reached = np.full(len(old), True) if code in named else distance_km <= within_km
        if not reached.any():
            lender = loan["station"].iloc[distance_km.argmin()]
            template = (
                "The nearest station with corrections is {away_km:.1f} km from {station}. Name it as "
                "{station}={lender}, or widen {@within_km}."
            )
            raise BadOption(Message("lender-too-far", template, station=code, lender=lender, away_km=distance_km.min()))
        lent = loan[["p_correction_s", "s_correction_s", CORRECTIONS_MODEL]]
        loans.append(old.assign(**lent, lender=loan["station"], distance_km=distance_km.round(3))[reached])
    return pd.concat(loans, ignore_index=True)


def nearest(old: pd.DataFrame, modern: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return for each old station the position of the nearest modern one, and the km to it."""
    distance_km = np.hypot(*offset_km(old[["latitude"]], old[["longitude"]], modern["latitude"], modern["longitude"]))
    return distance_km.argmin(axis=1), distance_km.min(axis=1)
