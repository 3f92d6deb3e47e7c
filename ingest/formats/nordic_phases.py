"""The Nordic format's phase lines, in the old layout and in Nordic2."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, free_number, quarter_weight, shifted
from ..text.dates import after, no_such_minute
from ..text.faults import Unreadable
from ..waveforms.trace import channel_name
from .nordic_origins import Origins
from .remarks import seconds_in

IN_NANOMETRES = re.compile(r"(?!I?V|I?A(?![MmT])).*")
"""The phases whose amplitude is a ground displacement in nanometres: onsets, and `IAML`, `AMP` and their kin."""
IN_NANOMETRES_A_SECOND = re.compile(r"I?V.*")
"""The phases whose amplitude is a ground velocity. That of the rest, such as `A`, has no known unit."""
IS_AMPLITUDE = re.compile(r"I?[AV].*")
"""The phases that are no onsets, but only carry an amplitude."""
DIFFERENCE = 9
"""The weight code of a P that stands only for its differences from the station's S."""
_OLD_TIME = re.compile(r"[ \d]{4}[ \d-]*\.\d* *")
_NEW_TIME = re.compile(r"[ \d]{3}\d[ \d-]{1,6}\.\d* *")
_OLD_EDGES = Edges(numbers=(33, 40, 45, 51, 56))
_NEW_EDGES = Edges(numbers=(37, 44, 50))
_ENDS_IN_WEIGHT = re.compile(r"(.* )?\d")
_RESULTS = Message("nordic-results-passed-over", "passed over the readings' residuals, distances and angles")
_NO_ONSET = Message("nordic-no-onset", "passed over a line that gives no onset")
_NO_POINT = Message("nordic-amplitude-without-point", "an amplitude with no point has one decimal, as in SEISAN")
_BEARING_NOTES = ("back_azimuth_deg", "apparent_velocity_km_s")


@dataclass(slots=True)
class Pick:
    """One phase line: its station's code and its weight's as written, and the columns and notes of its reading."""

    line: int
    code: str
    weight_code: int
    values: dict[str, Any]
    notes: dict[str, Any]


class _Fields(NamedTuple):
    """The texts of a phase line, whichever its layout."""

    channel: str
    network: str
    onset: str
    phase: str
    weight: str
    mode: str
    polarity: str
    hour_column: int
    seconds_columns: tuple[int, int]
    duration: str
    amplitude: str
    period: str
    back_azimuth: str
    velocity: str
    agency: str = ""
    operator: str = ""


def _old_fields(line: str) -> _Fields:
    # A long name runs on over the weight and the first motion, and the weight then stands in column 9.
    is_long = line[13] != " " and line[14] != " " and (line[8].isdecimal() or not line[14].isdecimal())
    return _Fields(
        line[6 : 9 if line[8].isalpha() else 8].strip(),
        "",
        line[9].strip(),
        line[10 : 18 if is_long else 14].strip(),
        line[8] if is_long or line[8].isdecimal() else line[14],
        "" if is_long else line[15],
        "" if is_long else line[16].strip(),
        19,
        (23, 28 if line[27] == " " else 29),
        line[29:33].strip(),
        line[33:40].strip(),
        line[41:45].strip(),
        line[46:51].strip(),
        line[52:56].strip(),
    )


def _new_fields(line: str) -> _Fields:
    phase, first, second = line[16:24].strip(), line[37:44].strip(), line[44:50].strip()
    is_end, is_bearing, is_amplitude = phase == "END", phase.startswith("BAZ"), bool(IS_AMPLITUDE.match(phase))
    channel = line[6:9].replace(" ", "")
    return _Fields(
        channel and channel_name(line[12:14].strip(), channel),
        line[10:12].strip(),
        line[15].strip(),
        phase,
        line[24],
        line[25],
        "" if is_end or is_bearing or is_amplitude else line[43].strip(),
        27,
        (31, 37),
        first * is_end,
        first * is_amplitude,
        second * is_amplitude,
        first * is_bearing,
        second * is_bearing,
        line[51:54].strip(),
        line[55:58].strip(),
    )


def _require_columns(line: str, fields: _Fields, is_nordic2: bool) -> None:
    """Refuse a line whose time has moved to the left, or whose weight has moved to either side."""
    hour = fields.hour_column
    # SEISAN takes a minute that stands on the left of its field, so something else must be out of place too.
    if line[hour + 2] == " " and line[hour + 1].isdecimal():
        usual_point = 33 if is_nordic2 else 25
        if line[hour - 2].isdecimal() or "." not in line[usual_point : usual_point + 2]:
            raise shifted(line, hour + 2)
    weight_column = 25 if is_nordic2 else 15
    if fields.mode.isdecimal() and fields.weight == " ":
        raise shifted(line, weight_column + 1)
    if line[weight_column - 2].isdecimal() and _ENDS_IN_WEIGHT.fullmatch(fields.phase):
        raise shifted(line, weight_column - 1)


class PhaseLines:
    """The phase lines of one event."""

    def __init__(self, batch: Batch, origins: Origins) -> None:
        self._batch, self._day, self._main = batch, origins.day, origins.all[0]
        self.is_nordic2: bool | None = None
        """The layout that the event's headings name. Without them, each line's own columns tell it."""
        self.is_sootlines = False
        """Whether Sootline wrote the event."""
        self.twins: dict[str, str] = {}
        """Each station's own code, by the second code that it was given for its S-P."""
        self.are_begun = False
        self.unread_differences: dict[str, int] = {}
        """By station's code, a faulty line whose weight says that the station's S are differences."""
        self._picks: list[Pick] = []
        self._additions: list[Pick] = []
        self._minutes_us: dict[str, int] = {}

    def read(self, number: int, line: str) -> None:
        self.are_begun, line = True, line.ljust(80)
        is_nordic2 = self.is_nordic2
        if is_nordic2 is None:
            is_nordic2 = bool(_NEW_TIME.fullmatch(line, 26, 37)) and not _OLD_TIME.fullmatch(line, 18, 28)
        fields = _new_fields(line) if is_nordic2 else _old_fields(line)
        try:
            (_NEW_EDGES if is_nordic2 else _OLD_EDGES).require(line)
            _require_columns(line, fields, is_nordic2)
            pick = self._pick(number, line, fields)
        except Unreadable:
            if fields.weight == str(DIFFERENCE) and fields.phase.startswith(("P", "p")):
                self.unread_differences[line[1:6].strip()] = number
            raise
        if fields.phase == "END" or fields.phase.startswith("BAZ"):
            self._additions.append(pick)
        elif pick.values["time"] is not None or "amplitude_um" in pick.values:
            self._picks.append(pick)
        else:
            self._batch.notice(_NO_ONSET, [number])
        if line[58:79].strip():
            self._batch.notice(_RESULTS)

    def picks(self) -> list[Pick]:
        """Return the readings. A coda or a back azimuth on a line of its own joins the onset that it belongs to."""
        picks = self._picks.copy()
        for addition in self._additions:
            own = [p for p in self._picks if p.code == addition.code and not IS_AMPLITUDE.match(p.values["phase"])]
            if addition.values["phase"] != "END":
                is_kept = _add_bearing(addition, own)
            elif not (is_kept := _add_duration(addition, own)) and "duration_s" in addition.values:
                is_kept = addition.values["time"] is not None
                picks += [addition] * is_kept
            if not is_kept:
                self._batch.notice(_NO_ONSET, [addition.line])
        return sorted(picks, key=lambda pick: pick.line) if self._additions else picks

    def _pick(self, number: int, line: str, fields: _Fields) -> Pick:
        card, code, columns = Card(line), line[1:6].strip(), fields.seconds_columns
        if not (weight := fields.weight.strip() or "0").isdecimal():
            template = "the weight '{text}' is no digit, and so is the full weight, as in SEISAN"
            self._batch.notice(Message("nordic-weight-not-a-digit", template, text=weight), [number])
            weight = "0"
        values: dict[str, Any] = {
            "station": self._batch.station_code(fields.network, self.twins.get(code, code)),
            "phase": fields.phase or "?",
            "time": None,
            "precision_s": None,
            "weight": quarter_weight(int(weight)),
            "channel": fields.channel or None,
            "onset": fields.onset or None,
            "polarity": fields.polarity or None,
        }
        if card.text(fields.hour_column, columns[1]):
            seconds = card.number(*columns, "the seconds")
            values["time"] = after(self._minute_us(number, line, fields.hour_column), seconds or 0.0)
            values["precision_s"] = 60.0 if seconds is None else card.step(*columns, 0)
        pick = Pick(number, code, int(weight), values, {})
        self._add_details(pick, fields)
        return pick

    def _add_details(self, pick: Pick, fields: _Fields) -> None:
        if fields.amplitude:
            self._add_amplitude(pick, fields.amplitude)
        for column, written in (("period_s", fields.period), ("duration_s", fields.duration)):
            if written and (seconds := seconds_in(written, column)) is None:
                self._unreadable(pick, written)
            elif written and seconds:
                pick.values[column] = seconds
        # SEISAN takes a back azimuth of -1 for none.
        if fields.back_azimuth and not fields.back_azimuth.startswith("-1."):
            pick.notes |= zip(_BEARING_NOTES, (fields.back_azimuth, fields.velocity), strict=True)
        if fields.mode == "A":
            pick.notes["evaluation_mode"] = "automatic"
        if fields.network or fields.agency or fields.operator:
            pick.notes |= {"network": fields.network, "agency": fields.agency, "operator": fields.operator}

    def _add_amplitude(self, pick: Pick, written: str) -> None:
        phase = pick.values["phase"]
        try:
            amplitude = free_number(written.upper().replace("D", "E"), "the amplitude")
        except Unreadable:
            if IS_AMPLITUDE.match(phase) and written.strip("*"):
                raise
            self._unreadable(pick, written)
            return
        if amplitude < 0:
            self._unreadable(pick, written)
            return
        if "." not in written and amplitude and not self.is_sootlines:  # The first release wrote seven digits so.
            self._batch.notice(_NO_POINT, [pick.line])
            amplitude /= 10
        if not amplitude and not IS_AMPLITUDE.match(phase):  # Converters fill the field with a zero.
            return
        if IN_NANOMETRES.fullmatch(phase):
            pick.values["amplitude_um"] = float(f"{amplitude / 1000:.9g}")
        elif IN_NANOMETRES_A_SECOND.fullmatch(phase):
            pick.notes |= {"amplitude": f"{amplitude / 1e9:.9g}", "amplitude_unit": "m/s"}
        else:
            pick.notes["amplitude"] = f"{amplitude:.9g}"

    def _unreadable(self, pick: Pick, written: str) -> None:
        template = "passed over '{text}', which is no amplitude, period or duration"
        self._batch.notice(Message("nordic-detail-unreadable", template, text=written), [pick.line])

    def _minute_us(self, number: int, line: str, column: int) -> int:
        """Return the minute of a line. After midnight the hour is 24 or more, or else begins again at 0."""
        written = line[column - 1 : column + 3]
        if written in self._minutes_us:
            return self._minutes_us[written]
        card, main = Card(line), self._main
        hour, minute = card.whole(column, column + 1, "the hour"), card.whole(column + 2, column + 3, "the minute")
        if hour > 48:
            raise Unreadable(no_such_minute(hour, minute))
        if main.values["precision_s"] > 86_400:
            raise Unreadable(Message("nordic-phase-without-day", "the event's first line gives no day for this time"))
        origin_hour = (main.minute - self._day) // timedelta(hours=1)
        is_timed = self.is_sootlines or main.minute != self._day or main.seconds > 0
        hour += 24 if origin_hour - hour > 12 else -24 if hour == 23 and origin_hour == 0 and is_timed else 0
        minute_us = self._batch.dates.utc_us(self._day + timedelta(hours=hour, minutes=minute))
        if minute > 60:
            template = "a minute above 60 runs on into the next hour, as in SEISAN"
            self._batch.notice(Message("nordic-minute-over-60", template), [number])
        else:
            self._minutes_us[written] = minute_us
        return minute_us


def _add_duration(end: Pick, onsets: list[Pick]) -> bool:
    """Give an END line's coda to its station's P, on the same channel if there is one. Tell whether that was done."""
    free = [pick for pick in onsets if pick.values["phase"].startswith("P") and "duration_s" not in pick.values]
    if not free or "duration_s" not in end.values or end.weight_code == 4:
        return False
    pick = min(free, key=lambda pick: pick.values["channel"] != end.values["channel"])
    pick.values["duration_s"] = end.values["duration_s"]
    return True


def _add_bearing(bearing: Pick, onsets: list[Pick]) -> bool:
    """Give a BAZ line's values to the onset that it names, or else the nearest in time. Tell whether that was done."""
    named, time = bearing.values["phase"][4:], bearing.values["time"] or 0
    free = [pick for pick in onsets if named in ("", pick.values["phase"]) and _BEARING_NOTES[0] not in pick.notes]
    if not free or _BEARING_NOTES[0] not in bearing.notes or bearing.weight_code >= 4:
        return False
    pick = min(free, key=lambda pick: abs((pick.values["time"] or 0) - time))
    pick.notes |= {name: bearing.notes[name] for name in _BEARING_NOTES}
    return True
