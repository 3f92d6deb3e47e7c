"""Faults keep their codes and options on the way from a reader to the caller."""

import pytest

from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_document
from sootline.ingest.text.document import Document
from sootline.messages import Option, worded


def refused(text):
    with pytest.raises(BadInput) as refusal:
        read_document(Document("table.csv", text.encode("latin-1"), Declared()))
    return refusal.value.faults


def keywords(fault):
    return {part.keyword for part in fault.cause.parts if isinstance(part, Option)}


@pytest.mark.parametrize(
    ("cell", "code", "keyword"),
    [
        ("1972-03-0{} 05:06", "timezone-undeclared", "timezone"),
        ("0{}/03/1972 05:06Z", "date-order-undeclared", "date_order"),
        ("2636{}.5", "serial-date-undeclared", "date_order"),
        ("{} Mar 1972 é", "text-undecodable", "encoding"),
    ],
)
def test_a_missing_declaration_is_one_fault_that_holds_its_option(cell, code, keyword):
    (fault,) = refused("event,time\n" + "".join(f"E{day},{cell.format(day)}\n" for day in (1, 2, 3)))
    assert (fault.line, fault.code, keywords(fault)) == (2, code, {keyword})


def test_each_missing_declaration_counts_its_own_lines():
    zone, century = refused("year,month,day,hour,minute,AAA\n72,1,2,3,4,0.5\n73,1,2,3,4,0.5\n")
    assert (century.code, zone.code) == ("century-undeclared", "timezone-undeclared")
    said = worded(century.cause, lambda option: f"--{option.keyword} {option.value}")
    assert said.startswith("the year 72 ") and said.endswith("such as --century 1900 (and so on 1 more line)")


@pytest.mark.parametrize("cell", ["0.--", "--timezone", "{@timezone}"])
def test_a_cell_that_looks_like_an_option_is_only_text(cell):
    (fault,) = refused(f"event,station,phase,seconds\nE1,AAA,S-P,{cell}\n")
    assert (fault.code, fault.parameters["text"], keywords(fault)) == ("table-not-a-number", cell, set())
