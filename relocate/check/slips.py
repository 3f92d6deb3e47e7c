"""The slips of the pen or the punch that would turn the value expected into the value written."""

from collections.abc import Iterator

from ...messages import Message

_UNITS_S = {"day": 86_400, "hour": 3600, "minute": 60}
_POINT = Message("slip-decimal-point", "a misplaced decimal point")
_TRANSPOSED = Message("slip-transposed", "two digits transposed")
_WRONG_DIGIT = Message("slip-wrong-digit", "a wrong digit")
_TEN_SECONDS = Message("slip-ten-seconds", "ten seconds")
_WIDEST_S = 15.0
COARSEST_FOR_TENS_S, TENS_WITHIN_S = 3.0, 2.5
"""Ten seconds can be told in a reading whose error is below the first, if they fit within the second."""


def likely_slip(
    written_s: float, expected_s: float, error_s: float, places: int, timed: bool
) -> tuple[Message, float] | None:
    """Return the slip that best explains a written value, and the value without it, or else None.

    For an arrival, the seconds count from its written minute.
    """
    gross = whole_units(written_s, expected_s) if timed else _shifted_points(written_s)
    # Within more than a quarter of a minute, some whole minute would fit every other reading.
    within_s = min(3 * error_s + 10**-places, 0.25 * abs(written_s - expected_s), _WIDEST_S)
    for candidates in (gross, _digits(written_s, places, timed, error_s)):
        if fitting := [slip for slip in candidates if abs(slip[1] - expected_s) <= within_s]:
            return min(fitting, key=lambda slip: abs(slip[1] - expected_s))
    # A distant P is known to a second or two, which is just enough to tell ten seconds, if they fit closely.
    if (
        timed
        and error_s < COARSEST_FOR_TENS_S
        and abs(abs(written_s - expected_s) - 10) <= min(2 * error_s, TENS_WITHIN_S)
    ):
        return _TEN_SECONDS, written_s + (10 if expected_s > written_s else -10)
    return None


def whole_units(written_s: float, expected_s: float) -> Iterator[tuple[Message, float]]:
    """Yield the values that are whole days, hours or minutes from the written one, and nearest the expected."""
    for unit, length_s in _UNITS_S.items():
        if count := round((written_s - expected_s) / length_s):
            if abs(count) == 1:
                slip = Message("slip-whole-unit", "a whole {unit}", unit=unit)
            else:
                slip = Message("slip-whole-units", "{count:,} whole {unit}s", count=abs(count), unit=unit)
            yield slip, written_s - count * length_s


def _shifted_points(written_s: float) -> Iterator[tuple[Message, float]]:
    for factor in (0.01, 0.1, 10):
        yield _POINT, round(written_s * factor, 6)


def _digits(written_s: float, places: int, timed: bool, error_s: float) -> Iterator[tuple[Message, float]]:
    """Yield the values that differ from the written one by one digit, or by two that are transposed.

    Only decimal places well above the error are tried, for in a lower one some digit would always fit.
    """
    digits = f"{round(written_s * 10**places):0{places + 1 + timed}d}"
    for at, digit in enumerate(digits):
        lower = len(digits) - 1 - at
        if 10 ** (lower - places) < (10 if lower else 1.5) * error_s:
            break
        if lower:
            yield _TRANSPOSED, int(digits[:at] + digits[at + 1] + digit + digits[at + 2 :]) / 10**places
        for other in "0123456789".replace(digit, ""):
            yield _WRONG_DIGIT, int(digits[:at] + other + digits[at + 1 :]) / 10**places
