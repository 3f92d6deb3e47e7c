"""Completeness and the b-value by period, for each source and type of magnitude apart."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pandas as pd

from ...catalogue.view import Catalogue
from ...catalogue.vocabulary import magnitude_type
from ...errors import NotFound
from .completeness import bin_of, binned, estimate
from .network import are_sound
from .options import TYPES, ScaleOptions
from .periods import cuts_of

CATALOGUE = "catalogue"
"""The source of the magnitudes that were ingested, as against those that were recomputed for a run."""
UNTYPED = "untyped"
_CUSTOMARY = {name.upper(): name for name in (*TYPES, "Mw", "Mc")} | {"MJMA": "MJ"}
"""The types that are one in any case of letters. mb and mB are two."""
_SERIES = ["source", "magnitude_type"]
_TIME = "datetime64[us, UTC]"
_COMPLETENESS = {
    **dict.fromkeys(_SERIES, "str"),
    **{"period": "int64", "start": _TIME, "end": _TIME, "events": "int64", "bin": "float64"},
    **{"complete_events": "Int64", **dict.fromkeys(("mc", "mc_error", "b_value", "b_error", "a_value"), "float64")},
    "status": "str",
}
_FREQUENCIES = {
    **dict.fromkeys(_SERIES, "str"),
    **{"period": "int64", "magnitude": "float64", "events": "int64", "at_least": "int64"},
}


def stated_magnitudes(catalogue: Catalogue) -> pd.DataFrame:
    """Return the catalogue's own magnitudes, one of each type for an event: the preferred, or else the first."""
    rows = catalogue.magnitudes
    if rows is None:
        rows = catalogue.events.dropna(subset="magnitude").assign(magnitude_type=pd.Series(dtype="str"))
    types = rows["magnitude_type"].map({name: _customary(name) for name in rows["magnitude_type"].dropna().unique()})
    rows = rows[["event", "magnitude"]].assign(magnitude_type=types.astype("str").fillna(UNTYPED))
    return rows.drop_duplicates(["event", "magnitude_type"], ignore_index=True)


def by_period(
    catalogue: Catalogue, stated: pd.DataFrame, recomputed: pd.DataFrame, options: ScaleOptions
) -> dict[str, pd.DataFrame]:
    """Return the tables `completeness`, with a row a period, and `frequencies`, with a row for each of its bins."""
    times = catalogue.events.set_index("event")["time"]
    rows, bins = [], []
    for (source, kind), own in _series(stated, recomputed, options):
        dated = pd.Series(own["magnitude"].to_numpy(), times.reindex(own["event"]))
        dated = dated[dated.index.notna()].sort_index(kind="stable")
        for period, (start, end, magnitudes) in enumerate(_periods(dated, options), 1):
            step = options.magnitude_bin or bin_of(magnitudes)
            centres, counts = binned(magnitudes, step)
            found = estimate(centres, counts, step, options.mc, options.b_events)
            key = {"source": source, "magnitude_type": kind, "period": period}
            a_value = np.log10(found.complete_events) + found.b_value * found.mc
            span = {"start": start, "end": end, "events": len(magnitudes), "bin": step}
            rows.append(key | span | asdict(found) | {"a_value": a_value, "status": str(found.status)})
            bins += [
                key | {"magnitude": centre, "events": count, "at_least": at_least}
                for centre, count, at_least in zip(centres, counts, counts[::-1].cumsum()[::-1], strict=True)
            ]
    return {
        "completeness": pd.DataFrame(rows, columns=list(_COMPLETENESS)).astype(_COMPLETENESS),
        "frequencies": pd.DataFrame(bins, columns=list(_FREQUENCIES)).astype(_FREQUENCIES),
    }


def _customary(name: str) -> str:
    written = str(magnitude_type(name))
    return _CUSTOMARY.get(written.upper(), written)


def _series(
    stated: pd.DataFrame, recomputed: pd.DataFrame, options: ScaleOptions
) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    """Yield the magnitudes of each source and type. Of a source, the type that has most comes first."""
    if mixed := [_customary(name) for name in options.mix_types]:
        for lacking in (name for name in mixed if name not in set(stated["magnitude_type"])):
            raise NotFound.among("type of magnitude", lacking, stated["magnitude_type"].unique())
        ordered = pd.concat([stated[stated["magnitude_type"] == name] for name in mixed])
        yield (CATALOGUE, "+".join(mixed)), ordered.drop_duplicates("event")
    for source, own in (*recomputed[are_sound(recomputed)].groupby("run", sort=False), (CATALOGUE, stated)):
        for kind, rows in sorted(own.groupby("magnitude_type"), key=lambda group: -len(group[1])):
            yield (str(source), str(kind)), rows


def _periods(dated: pd.Series, options: ScaleOptions) -> Iterator[tuple[pd.Timestamp, pd.Timestamp, np.ndarray]]:
    """Yield the start, the end and the magnitudes of each period that has any."""
    if dated.empty:
        return
    times, magnitudes = pd.DatetimeIndex(dated.index), dated.to_numpy()
    inner = pd.DatetimeIndex(options.boundaries() or times[cuts_of(magnitudes, options.b_events)].unique())
    inner = inner[(inner > times[0]) & (inner <= times[-1])]
    cuts = [0, *times.searchsorted(inner), len(times)]
    for (start, end), (first, last) in zip(pairwise([times[0], *inner, times[-1]]), pairwise(cuts), strict=True):
        if last > first:
            yield start, end, magnitudes[first:last]
