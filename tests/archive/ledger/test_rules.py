"""Random work on an archive, against a plain model of the rules that shares no code with it.

SOOTLINE_EXAMPLES sets how many histories are tried.
"""

import os
import tempfile
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import sootline
from sootline.archive.queries import records, statements
from sootline.catalogue.kinds import READING
from sootline.errors import Conflict

# Two books number the same earthquakes and share a station. The third has its own, and no names for them.
STATIONS = {"a": ["AAA", "BBB", "CCC"], "b": ["CCC", "DDD", "EEE"], "c": ["AAA", "BBB", "CCC"]}
QUAKES = {"a": range(6), "b": range(6), "c": range(10, 16)}
BY_HAND = "FFF"
books, picks = st.sampled_from(sorted(STATIONS)), st.integers(0, 1000)


def pick(items, number):
    return (items := sorted(items))[number % len(items)]


class Model:
    """One flat dictionary, so that a revert is a difference of two copies.

    ("row", book, quake): its minute.  ("said", book, quake, station): seconds, and the revision that they date from.
    ("amended" | "withdrawn" | "added", quake, station): the decision.  ("merged", quake): the quake that it is part of.
    """

    def __init__(self):
        self.state = {}

    def all(self, what):
        return {key[1:]: value for key, value in self.state.items() if key[0] == what}

    def rows(self, book):
        return {quake: minute for (own, quake), minute in self.all("row").items() if own == book}

    def root(self, quake):
        return self.root(self.state["merged", quake]) if ("merged", quake) in self.state else quake

    def readings(self):
        """{(quake, station): seconds}. The later statement is in use, and a decision goes before it."""
        by_age = sorted(self.all("said").items(), key=lambda pair: pair[1][1])
        found = {(quake, station): seconds for (_, quake, station), (seconds, _) in by_age} | self.all("added")
        found |= {key: seconds for key, seconds in self.all("amended").items() if key in found}
        return {key: seconds for key, seconds in found.items() if key not in self.all("withdrawn")}

    def events(self):
        found = defaultdict(list)
        for (quake, station), seconds in self.readings().items():
            found[self.root(quake)].append((station, seconds))
        return sorted(map(sorted, found.values()))


class Work(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.archive, self.model = sootline.open(self.folder / "archive"), Model()
        self.history, self.dropped, self.layout = [{}], {}, defaultdict(dict)
        self.values, self.saves = (number / 100 for number in count(100)), count()  # No two readings are alike.

    def teardown(self):
        assert not self.archive.database.exists() or self.archive.verify() == []
        self.archive.close()
        self.scratch.cleanup()

    def note_revision(self):
        self.history += [dict(self.model.state)] * (self.archive.revision + 1 - len(self.history))
        assert self.history[-1] == self.model.state, "The work made no revision."

    def save(self, book):
        layout, state, is_named = self.layout[book], self.model.state, book != "c"
        stations = STATIONS[book][:: -1 if layout.get("turned") else 1]
        lines = [
            f"Receipt {next(self.saves)} times",
            ",".join([*["event"] * is_named, "time", *stations, *["remarks"] * ("remark" in layout)]),
        ]
        for quake, minute in sorted(self.model.rows(book).items(), reverse="reversed" in layout):
            cells = (state.get(("said", book, quake, station)) for station in stations)
            time = datetime(1972, 3, 1 + (quake if is_named else quake // 2), 2) + timedelta(minutes=minute)
            seconds = (f"{cell[0]:.{layout.get('places', 2)}f}" if cell else "" for cell in cells)
            lines.append(
                ",".join(
                    [
                        *[f"Q{quake}"] * is_named,
                        f"{time:%Y-%m-%dT%H:%MZ}",
                        *seconds,
                        *filter(None, [layout.get("remark")]),
                    ]
                )
            )
        (path := self.folder / f"{book}.csv").write_text("\n".join(lines))
        self.archive.ingest(path)
        self.note_revision()

    def add_row(self, book, quake):
        minute, cells = self.dropped.get((book, quake)) or (0, {code: next(self.values) for code in STATIONS[book]})
        self.model.state["row", book, quake] = minute
        self.model.state |= {("said", book, quake, code): (own, len(self.history)) for code, own in cells.items()}

    def name_of(self, quake, station):
        """The event and the repeat under which the archive shows a reading now."""
        with self.archive.database.snapshot() as connection:
            rows = records.at(connection, READING, self.archive.revision)
        (row,) = rows[rows["seconds"] == self.model.readings()[quake, station]].itertuples()
        return row.event, row.repeat

    @initialize(book=books)
    def begin(self, book):
        self.start_a_book(book, 0)

    @rule(book=books, number=picks)
    def start_a_book(self, book, number):
        if not self.model.rows(book):
            for quake in QUAKES[book][number % 3 :][:4]:
                self.add_row(book, quake)
        self.save(book)

    @rule(book=books, change=st.sampled_from(["reversed", "turned", "remark", "places"]))
    def save_again(self, book, change):
        if self.model.rows(book):
            self.layout[book][change] = {"remark": "felt", "places": 3}.get(change, True)
            self.save(book)

    @rule(book=books, change=st.sampled_from(["value", "time", "insert", "drop", "blank"]), number=picks)
    def correct(self, book, change, number):
        rows, state = self.model.rows(book), self.model.state
        if len(rows) < 3:
            return
        quake = pick(rows, number)
        cells = {code: state[key][0] for code in STATIONS[book] if (key := ("said", book, quake, code)) in state}
        if change == "value":
            state["said", book, quake, pick(STATIONS[book], number // 7)] = next(self.values), len(self.history)
        elif change == "time":
            state["row", book, quake] += 8 if book == "c" else -1 if rows[quake] else 1
        elif change == "insert" and (absent := set(QUAKES[book]) - rows.keys()):
            self.add_row(book, pick(absent, number))
        elif change == "drop" and len(rows) > 3:
            self.dropped[book, quake] = state.pop(("row", book, quake)), cells
            for code in cells:
                del state["said", book, quake, code]
        elif change == "blank" and len(cells) == 3:
            del state["said", book, quake, pick(cells, number // 7)]
        self.save(book)

    @precondition(lambda self: self.model.readings())
    @rule(change=st.sampled_from(["amended", "withdrawn", "added"]), number=picks)
    def amend(self, change, number):
        quake, station = pick(self.model.readings(), number)
        (event, repeat), seconds = self.name_of(quake, station), next(self.values)
        if change == "added":
            quake, station = self.model.root(quake), BY_HAND
            if any(self.model.root(other) == quake for other, _ in self.model.all("added")):
                return
            self.archive.amend(event, station, "S-P", seconds=seconds, add=True, force=True, message="In the margin")
        elif change == "withdrawn":
            self.archive.amend(event, station, "S-P", repeat=repeat, withdraw=True, message="Illegible")
        else:
            self.archive.amend(event, station, "S-P", repeat=repeat, seconds=seconds, message="Read again")
        self.model.state[change, quake, station] = seconds
        self.note_revision()

    @precondition(lambda self: len(self.model.events()) > 1)
    @rule(first=picks, second=picks)
    def merge(self, first, second):
        one = pick(self.model.readings(), first)
        other = pick(
            (key for key in self.model.readings() if self.model.root(key[0]) != self.model.root(one[0])), second
        )
        self.archive.merge(self.name_of(*one)[0], self.name_of(*other)[0], force=True)
        self.model.state["merged", self.model.root(other[0])] = self.model.root(one[0])
        self.note_revision()

    @rule(back=st.integers(0, 3), to=st.booleans())
    def revert(self, back, to):
        number = max(self.archive.revision - back, 1)
        before, after = (self.history[number], self.history[-1]) if to else self.history[number - 1 : number + 1]
        changed = [key for key in before.keys() | after.keys() if before.get(key) != after.get(key)]
        is_built_on = any(self.model.state.get(key) not in (before.get(key), after.get(key)) for key in changed)
        try:
            self.archive.revert(number, to=to)
        except Conflict:
            assert not (changed and (to or back == 0)), "The newest work can always be undone."
            return
        assert not is_built_on
        for key in changed:
            self.model.state.pop(key, None)
        self.model.state |= {key: before[key] for key in changed if key in before}
        self.note_revision()

    @invariant()
    def the_catalogue_is_what_the_rules_make(self):
        rows = self.archive.show("readings")
        found = (
            rows.groupby("event")[["station", "seconds"]].apply(lambda own: sorted(map(tuple, own.values)))
            if len(rows)
            else []
        )
        assert sorted(found) == self.model.events()

    @invariant()
    def each_source_says_just_what_its_file_says(self):
        names = self.archive.show("sources").set_index("id")["name"]
        with self.archive.database.snapshot() as connection:
            said = statements.of_sources(connection, names.index.tolist(), self.archive.revision).get(READING)
        found = (
            []
            if said is None
            else [(names[row.source][0], row.station, row.seconds) for row in said[said["lapsed"].isna()].itertuples()]
        )
        assert sorted(found) == sorted((book, code, own[0]) for (book, _, code), own in self.model.all("said").items())


Work.TestCase.settings = settings(
    max_examples=int(os.environ.get("SOOTLINE_EXAMPLES", 6)), stateful_step_count=16, phases=[Phase.generate]
)
test_no_decision_is_lost_and_no_source_changes_anothers_statements = Work.TestCase
