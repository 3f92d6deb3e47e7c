"""Puts the network of a table's row before its station's code, where the archivist has asked for that."""

import re

import pandas as pd

from ...messages import Message
from ..batch import Batch
from .header import Header, folded

_HEADING = re.compile(r"#? ?(?:net(?:work)?(?:[ _]?code)?\.?|ネットワーク|観測網)")


def network_column(header: Header, others: list[int]) -> int | None:
    """Return the position of the column of networks. One that is headed `network` goes before a synonym."""
    found = [at for at in others if _HEADING.fullmatch(folded(header.headings[at])) and at not in header.stations]
    return min(found, key=lambda at: header.headings[at] != "network", default=None)


def with_networks(stations: pd.Series, networks: pd.Series) -> pd.Series:
    """Return names such as `AA.QX`. A code that has its network already, or has none, stays as it is."""
    pairs = zip(stations.fillna("").tolist(), networks.fillna("").tolist(), strict=True)
    is_bare = [bool(code and network) and not code.startswith(f"{network}.") for code, network in pairs]
    return stations.mask(pd.Series(is_bare, stations.index, bool), networks + "." + stations)


def report_shared_codes(batch: Batch, rows: pd.DataFrame, networks: pd.Series, *, of_stations: bool) -> None:
    """Tell of the codes that two networks use. Two stations of one code and one start cannot both be stored."""
    if networks.nunique() < 2:
        return
    key = rows.columns.intersection(["station", "start"] if of_stations else ["station"])
    first = networks.groupby([rows[name] for name in key], dropna=False).transform("first")
    lines = rows.index[networks.notna() & rows["station"].notna() & (networks != first)]
    if not of_stations:
        template = (
            "its station's code is in another network too, and both are taken as one; {@networks=True} parts them"
        )
        batch.notice(Message("table-code-in-two-networks", template), lines)
        return
    for line in lines:
        template = "{station} is in network {network} too; {@networks=True} puts its network before each code"
        batch.fault(line, Message("table-two-networks", template, station=rows["station"][line], network=first[line]))
