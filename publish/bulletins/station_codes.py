"""The one rule by which the writers split a station's name into its network and its own code."""

import json
import re
from collections import Counter
from collections.abc import Iterable

import pandas as pd

_WITH_NETWORK = re.compile(r"([A-Z0-9]{1,2})\.([A-Z0-9]{1,5})")


def split_station(name: str, network: str | None = None) -> tuple[str, str]:
    """Return a station's network, which may be empty, and its code within that.

    `network` is the one that its notes give. If there is none, a name such as `IU.ANMO` is split.
    """
    if network:
        return network, name.removeprefix(f"{network}.") or name
    return (match[1], match[2]) if (match := _WITH_NETWORK.fullmatch(name)) else ("", name)


def noted_networks(*tables: pd.DataFrame) -> dict[str, str]:
    """Return the network of each station for which the notes of these stations or readings give just one."""
    rows = pd.concat([table[["station", "notes"]] for table in tables]).dropna().drop_duplicates()
    networks = {text: json.loads(text).get("network") for text in rows["notes"].unique() if '"network"' in text}
    pairs = {(name, str(networks[text])) for name, text in rows.itertuples(index=False) if networks.get(text)}
    counts = Counter(name for name, _ in pairs)
    return {name: network for name, network in pairs if counts[name] == 1}


def without_networks(names: Iterable[str], networks: dict[str, str]) -> dict[str, str]:
    """Map a station such as `ZZ.QAA` to `QAA`, for a format with no networks, unless another has that code too."""
    bare = {name: split_station(name, networks.get(name))[1] for name in names}
    counts = Counter(bare.values())
    return {name: code if counts[code] == 1 else name for name, code in bare.items()}
