"""An object once it has been written as a file, and what the writers of objects share."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...errors import BadInput, Fault
from ...messages import Message, coded
from ..text.document import Document


@dataclass(frozen=True)
class Written:
    document: Document
    part_on: Callable[[int], Message | None] | None = None
    """Names the row, event or station of the object that stands on a line. Waveforms have no lines."""

    def placed(self, fault: Fault) -> Fault:
        """Add to a fault the part of the object that it concerns."""
        part = self.part_on(fault.line) if self.part_on and fault.line else None
        return fault if part is None else replace(fault, cause=coded(fault.cause) + " " + part)


def is_a(value: object, package: str, *classes: str) -> bool:
    """Test a value's type by name, because importing ObsPy or GeoPandas takes a second."""
    return any(kind.__name__ in classes and kind.__module__.startswith(f"{package}.") for kind in type(value).__mro__)


def default_name(kind: str, subject: bytes, ending: str) -> str:
    """Name an object that the user did not name, as in `dataframe-3fa2b1c4d5.csv`.

    Only a namesake can be a new edition, and an edition withdraws the rows that it lacks. So the name is a digest
    of the object's `subject`: of which records it holds, but not of their values. An object with corrected values
    then has the earlier one's name, and an object with other records never has.
    """
    return f"{kind}-{hashlib.sha256(subject).hexdigest()[:10]}{ending}"


def refused(name: str, cause: Message) -> BadInput:
    return BadInput([Fault(name, None, cause)])


def empty(name: str) -> BadInput:
    return refused(name, Message("object-empty", "it is empty"))
