"""Changes one page's cells in memory, and works out which of its rows become records."""

from collections.abc import Callable, Collection, Sequence

import pandas as pd

from ..catalogue.kinds import CELL
from ..catalogue.pages import is_by_hand, title
from ..catalogue.source_batch import SourceBatch
from ..errors import BadInput, BadOption, Fault, placed
from ..messages import Message, Option, coded
from .form import PageForm
from .recipe import Recipe
from .rows import Row, rows_of

RowReader = Callable[[pd.Series, Recipe, dict[int, Row]], Sequence[SourceBatch]]
"""Reads some rows of a page into records, or raises `BadInput` with the rows' numbers as its lines."""


class PageEditor:
    """A scanned page with its cells and its recipe. Both may be changed at will, and nothing here stores them."""

    def __init__(self, scan: pd.Series, cells: pd.DataFrame, read_rows: RowReader) -> None:
        self.scan = scan
        """The page's record: its file, number and size, and what is known of it."""
        self.cells = cells.copy()
        """Every cell. One that has a `typist` is a blind entry, which waits for a second person's."""
        self.recipe = Recipe.of(scan)
        self.notices: list[Message] = []
        self._read_rows = read_rows

    def __repr__(self) -> str:
        return f"<Page {self.title}: {len(self.agreed):,} cells>"

    @property
    def title(self) -> str:
        return title(self.scan)

    @property
    def form(self) -> PageForm | None:
        return self.recipe.page if self.recipe else None

    @property
    def agreed(self) -> pd.DataFrame:
        """The cells, without the blind entries that wait for a second person's."""
        return self.cells[self.cells["typist"] == ""]

    @property
    def rows(self) -> dict[int, Row]:
        """The rows that the agreed cells make, by number. A page with no form has none."""
        return rows_of(self.agreed, self.recipe.page) if self.recipe else {}

    @property
    def is_worked_on(self) -> bool:
        """Whether a person has typed or accepted any cell."""
        return bool((is_by_hand(self.cells) | (self.cells["accepted"] == 1)).any())

    def notice(self, text: str) -> None:
        """Keep a notice about the page, with the page's title before it."""
        self.notices.append(placed(text, self.title))

    def put(self, new: pd.DataFrame) -> None:
        """Add cells. Each replaces any that has the same typist, row and column."""
        usual = {"typist": "", "accepted": 0, "source": self.scan["source"]}
        new = new.assign(**{name: value for name, value in usual.items() if name not in new})
        new = CELL.conform(new.assign(image=self.scan["image"], page=self.scan["page"]))
        kept = CELL.conform(self.cells[CELL.find(self.cells, new) < 0])
        self.cells = pd.concat([kept, new]).sort_values(["typist", "row", "column"], ignore_index=True)

    def accept(self, wanted: Collection[int] | None = None) -> None:
        """Accept those of the wanted rows, by default of all, that are free of doubt and make sound records.

        A fault in one row holds back that row alone. A fault that asks for an option, such as a missing time zone,
        is the whole page's, and raises `BadInput`.
        """
        if self.recipe is None:
            template = "{page} was read with no form, which must say what its columns are. Give {@form}."
            raise BadOption(Message("page-without-form", template, page=self.title))
        rows = {number: row for number, row in self.rows.items() if wanted is None or number in wanted}
        ready = {number: row for number, row in rows.items() if not row.waits_for}
        waiting: dict[int, str] = {number: row.waits_for for number, row in rows.items() if row.waits_for}
        try:
            self._batches(ready)
        except BadInput as error:
            if any(fault.line not in ready or _asks_for_option(fault) for fault in error.faults):
                raise by_row(error) from None
            waiting |= {fault.line: fault.cause for fault in error.faults if fault.line}
        is_wanted = self.cells["row"].isin(wanted) if wanted is not None else True
        is_sure = self.cells["doubt"].isna()
        is_taken = is_wanted & is_sure & ~self.cells["row"].isin(waiting) & (self.cells["typist"] == "")
        self.cells.loc[is_taken, "accepted"] = 1
        for cause in dict.fromkeys(waiting.values()):
            numbers = [number for number in waiting if waiting[number] == cause]
            template = "{page}, {unit} {rows:list}: not accepted, as {cause}"
            unit = "rows" if len(numbers) > 1 else "row"
            self.notices.append(
                Message("page-rows-held-back", template, page=self.title, unit=unit, rows=numbers, cause=cause)
            )

    def read_accepted(self) -> Sequence[SourceBatch]:
        """Read the accepted rows into records, or raise `BadInput`.

        First, any accepted row that now depends on a doubtful or missing cell goes back to waiting.
        """
        accepted = {n: row for n, row in self.rows.items() if any(cell.accepted for cell in row.cells.values())}
        if unsettled := [number for number, row in accepted.items() if row.waits_for]:
            self.cells.loc[self.cells["row"].isin(unsettled), "accepted"] = 0
            template = "{count:#accepted row} went back to waiting"
            self.notice(Message("page-rows-back-to-waiting", template, count=len(unsettled)))
        return self._batches({number: row for number, row in accepted.items() if not row.waits_for})

    def _batches(self, rows: dict[int, Row]) -> Sequence[SourceBatch]:
        return self._read_rows(self.scan, self.recipe, rows) if rows and self.recipe else []


def by_row(error: BadInput) -> BadInput:
    """Return the same faults, placed at the rows of a page instead of the lines of a file."""
    return BadInput(Fault(f"{f.file}, row {f.line}" if f.line else f.file, None, f.cause) for f in error.faults)


def _asks_for_option(fault: Fault) -> bool:
    return any(isinstance(part, Option) for part in coded(fault.cause).parts)
