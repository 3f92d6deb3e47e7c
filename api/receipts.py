"""The receipts that are also what the first release returned: a revision's number, or a table."""

from typing import Self

import pandas as pd

from ..catalogue.changes import Tally
from ..catalogue.receipts import Receipt


class RevisionNumber(int, Receipt):
    """A receipt that can be used as the number of its revision."""

    def __new__(cls, number: int, changes: Tally | None = None) -> Self:
        return super().__new__(cls, number)

    def __init__(self, number: int, changes: Tally | None = None) -> None:
        Receipt.__init__(self, [int(number)], changes or {})


class Loans(pd.DataFrame, Receipt):  # type: ignore[misc]
    """A receipt that is also the table of each station's `lender`, their distance and the corrections."""

    _metadata = ["revisions", "changes", "notices"]  # noqa: RUF012 - This is how pandas is told of attributes.

    @classmethod
    def of(cls, table: pd.DataFrame, receipt: Receipt) -> Self:
        loans = cls(table)
        Receipt.__init__(loans, receipt.revisions, receipt.changes, receipt.notices)
        return loans
