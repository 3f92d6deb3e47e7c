"""Queries for scanned pages and their cells."""

import json
import re
from pathlib import Path

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import CELL, SCAN, Kind, Statements
from ...catalogue.pages import BOX, KNOWN
from ...errors import BadOption, NotFound
from ...messages import Message
from ..schema import source, table_of
from ..storage import bulk
from ..storage.files import sha256_of
from . import records, statements


def named(connection: Connection, name: str, revision: int, page: int | None = None) -> pd.DataFrame:
    """Return the pages of a scan, which is given by its name, the start of its SHA-256, or the path of a copy."""
    columns = table_of(SCAN).c
    if Path(name).is_file():
        wanted = columns.image == sha256_of(Path(name).read_bytes())
    else:
        is_sha = re.fullmatch("[0-9a-f]{8,64}", name)
        wanted = (columns.name == name) | (columns.image.between(name, name + "g") if is_sha else sa.false())
    pages = records.at(connection, SCAN, revision, wanted).sort_values("page", ignore_index=True)
    if pages.empty:
        raise NotFound.among("scan", name, records.at(connection, SCAN, revision, columns=["name"])["name"].unique())
    if pages["image"].nunique() > 1:
        template = "Several scans are named {name}. Give its path, or the start of its SHA-256: {starts:list}."
        starts = pages["image"].str.slice(0, 8).unique()
        raise BadOption(Message("scan-name-ambiguous", template, name=name, starts=starts))
    if page is not None and page not in pages["page"].tolist():
        template = "There is no page {page} in {name}, which has {count}."
        raise NotFound(Message("scan-lacks-page", template, page=page, name=name, count=len(pages)))
    return pages if page is None else pages[pages["page"] == page]


def pages_of(connection: Connection, image: str, revision: int) -> pd.DataFrame:
    """Return the pages of the file that has this SHA-256, or none if it is not stored."""
    return records.at(connection, SCAN, revision, table_of(SCAN).c.image == image)


def page_of(connection: Connection, image: str, page: int, revision: int) -> pd.Series:
    """Return one page of the file that has this SHA-256, or raise `NotFound`."""
    found = records.at(connection, SCAN, revision, table_of(SCAN).c.image == image, table_of(SCAN).c.page == page)
    if found.empty:
        template = "There is no page {page} of a scan {image:.8}."
        raise NotFound(Message("scan-page-not-found", template, page=page, image=image))
    return found.iloc[0]


def cells_of(connection: Connection, scan: pd.Series, revision: int) -> pd.DataFrame:
    """Return a page's cells, with the blind entries that wait for a second person's."""
    columns = table_of(CELL).c
    found = records.at(connection, CELL, revision, columns.image == scan["image"], columns.page == int(scan["page"]))
    return found.sort_values(["typist", "row", "column"], ignore_index=True)


def made_from(connection: Connection, kind: Kind, scan: pd.Series, revision: int) -> pd.DataFrame:
    """Return the records of one kind that were read off a page."""
    is_own = table_of(kind).c.source.in_(_sources_of(connection, scan)) & table_of(kind).c.region.is_not(None)
    return _on_page(records.at(connection, kind, revision, is_own), scan)


def statements_of(connection: Connection, scan: pd.Series, revision: int) -> Statements:
    """Return all that a page says, whether it is in use or not."""
    found = statements.of_sources(connection, _sources_of(connection, scan), revision, on_pages=True)
    return {kind: own for kind, rows in found.items() if len(own := _on_page(rows, scan))}


def _sources_of(connection: Connection, scan: pd.Series) -> list[int]:
    return list(connection.scalars(sa.select(source.c.id).where(source.c.sha256 == scan["image"])))


def _on_page(rows: pd.DataFrame, scan: pd.Series) -> pd.DataFrame:
    return rows.loc[[json.loads(text)["page"] == scan["page"] for text in rows["region"]]]


def regions(texts: pd.Series) -> pd.DataFrame:
    """Spread records' regions into columns, which are blank where the source is no scan."""
    known = texts.dropna()
    spread = pd.DataFrame(map(json.loads, known), known.index, columns=["page", *BOX, "reader", "confidence"])
    types = dict.fromkeys(["page", *BOX], "Int64") | {"reader": "str", "confidence": "float64"}
    return spread.astype(types).reindex(texts.index)


def listing(connection: Connection, revision: int, images: list[str] | None = None) -> pd.DataFrame:
    """List every page, with how many of its rows have been read, are in doubt, and are accepted."""
    of_scans, of_cells = (sa.true() if images is None else table_of(kind).c.image.in_(images) for kind in (SCAN, CELL))
    pages, columns = records.at(connection, SCAN, revision, of_scans), table_of(CELL).c
    rows = (
        sa.select(columns.image, columns.page, sa.func.count(columns.doubt).label("doubts"))
        .add_columns(sa.func.min(columns.accepted).label("accepted"))
        .where(records.standing(CELL, revision), columns.typist == "", columns.column > 0, of_cells)
        .group_by(columns.image, columns.page, columns.row)
        .subquery()
    )
    totals = {
        "rows": sa.func.count(),
        "doubtful_cells": sa.func.sum(rows.c.doubts),
        "accepted_rows": sa.func.sum(rows.c.accepted),
    }
    counted = (sa.cast(total, sa.Integer).label(name) for name, total in totals.items())
    counts = bulk.read(connection, sa.select(rows.c.image, rows.c.page, *counted).group_by(rows.c.image, rows.c.page))
    pages = pages.merge(counts, how="left").fillna(dict.fromkeys(totals, 0))
    pages["form"] = pd.Series([json.loads(text).get("form") for text in pages["reading"].fillna("{}")], dtype="str")
    shown = ["name", "page", *KNOWN, "width_px", "height_px", "form", *totals, "image", "notes"]
    return pages.sort_values(["volume", "name", "page"], ignore_index=True)[shown]


def all_cells(connection: Connection, revision: int, *where: records.Condition) -> pd.DataFrame:
    """Return the cells of every page, each with the name of its `scan`, but no blind entry that still waits."""
    found = records.at(connection, CELL, revision, table_of(CELL).c.typist == "", *where)
    is_needed = (
        table_of(SCAN).c.image.in_(images) if len(images := found["image"].unique().tolist()) < 5000 else sa.true()
    )
    names = records.at(connection, SCAN, revision, is_needed, columns=["image", "page", "name"]).drop(columns="id")
    found = found.merge(names.rename(columns={"name": "scan"})).sort_values(["scan", "page", "row", "column"])
    shown = ["scan", "page", "row", "column", "written", "confidence", "doubt", "reader", "accepted", *BOX, "image"]
    return found[shown].astype({"accepted": bool}).reset_index(drop=True)


def queue(connection: Connection, revision: int, images: list[str] | None, limit: int | None) -> pd.DataFrame:
    """Return the doubtful cells, worst first. Those on which two typists disagree have no confidence, and lead."""
    columns = table_of(CELL).c
    where = [columns.doubt.is_not(None), *([] if images is None else [columns.image.in_(images)])]
    if limit is not None:
        worst = sa.select(columns.id).where(records.standing(CELL, revision), *where)
        where = [columns.id.in_(worst.order_by(columns.confidence.nulls_first(), columns.id).limit(limit))]
    found = all_cells(connection, revision, *where)
    return found.sort_values("confidence", kind="stable", na_position="first", ignore_index=True)
