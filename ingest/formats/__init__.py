"""The formats that `ingest` reads. A new one is a module with `recognise` and `read`, and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from ..batch import Batch
from ..document import Document
from . import hypo71, hypodd, hypodd_pairs, logbook, tables


@dataclass(frozen=True)
class Format:
    recognise: Callable[[Document], bool]
    read: Callable[[Batch], None]


# In the order in which they are tried: the more exact a signature, the sooner.
FORMATS = {
    "hypodd-cc": Format(hypodd_pairs.recognise, hypodd_pairs.read),
    "hypodd": Format(hypodd.recognise, hypodd.read),
    "hypo71": Format(hypo71.recognise, hypo71.read),
    "logbook": Format(logbook.recognise, logbook.read),
    "table": Format(tables.recognise, tables.read),
}
