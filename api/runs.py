"""A run as the archive hands it out: the method's result, and the ways to take it into other libraries."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from ..catalogue import results
from ..relocate import compare

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..publish.files.export_request import ExportRequest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(results.Run):
    _request: "Callable[[results.Run], ExportRequest] | None" = field(default=None)

    @classmethod
    def of(cls, run: results.Run, request: "Callable[[results.Run], ExportRequest]") -> "Run":
        return cls(**{each.name: getattr(run, each.name) for each in fields(results.Run)}, _request=request)


class Comparison(compare.Comparison):
    @classmethod
    def of(cls, comparison: compare.Comparison) -> "Comparison":
        return cls(**{each.name: getattr(comparison, each.name) for each in fields(comparison)})
