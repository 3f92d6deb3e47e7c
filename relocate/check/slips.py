"""The slips of the pen or the punch that would turn the value expected into the value written."""

from collections.abc import Iterator

from ...messages import counted

_UNITS_S = {"day": 86_400, "hour": 3600, "minute": 60}


def likely_slip(
    written_s: float, expected_s: float, error_s: float, places: int, timed: bool
) -> tuple[str, float] | None:
    """The slip, and the value without it. For an arrival, the seconds count from its written minute."""
    gross = _whole_units(written_s, expected_s) if timed else _shifted_points(written_s)
    within_s = min(3 * error_s + 10**-places, 0.25 * abs(written_s - expected_s))
    for candidates in (gross, _digits(written_s, places, timed, error_s)):
        if fitting := [slip for slip in candidates if abs(slip[1] - expected_s) <= within_s]:
            return min(fitting, key=lambda slip: abs(slip[1] - expected_s))
    return None


def _whole_units(written_s: float, expected_s: float) -> Iterator[tuple[str, float]]:
    for unit, length_s in _UNITS_S.items():
        if count := round((written_s - expected_s) / length_s):
            yield (
                "a whole " + unit if abs(count) == 1 else counted(abs(count), f"whole {unit}"),
                written_s - count * length_s,
            )


def _shifted_points(written_s: float) -> Iterator[tuple[str, float]]:
    for factor in (0.01, 0.1, 10):
        yield "a misplaced decimal point", round(written_s * factor, 6)


def _digits(written_s: float, places: int, timed: bool, error_s: float) -> Iterator[tuple[str, float]]:
    """Only in places well above the error, for in a lower one some digit would always fit."""
    digits = f"{round(written_s * 10**places):0{places + 1 + timed}d}"
    for at, digit in enumerate(digits):
        lower = len(digits) - 1 - at
        if 10 ** (lower - places) < (10 if lower else 1.5) * error_s:
            break
        if lower:
            yield "two digits transposed", int(digits[:at] + digits[at + 1] + digit + digits[at + 2 :]) / 10**places
        for other in "0123456789".replace(digit, ""):
            yield "a wrong digit", int(digits[:at] + other + digits[at + 1 :]) / 10**places
