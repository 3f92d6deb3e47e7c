"""Keep what each source says apart from what people decided, and give records their fuller columns.

A migration is frozen once released, so neither it nor `migrations.format2` shares code with `archive`.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

from sootline.migrations.format2 import notes, replay, seals
from sootline.migrations.versions.v0001_first_tables import ID, columns, create, create_records

revision = "0002"
down_revision = "0001"

Columns = list[tuple[Any, str]]
TEXT, BIG, DOUBLE = sa.Text, sa.BigInteger, sa.Double

_HYPOCENTRE: Columns = [(BIG, "time_us"), (DOUBLE, "latitude longitude depth_km precision_s")]
_ADDED: dict[str, Columns] = {
    "event": [(TEXT, "agency origin_type magnitude_type magnitude_agency type")],
    "reading": [(TEXT, "channel onset polarity"), (DOUBLE, "period_s duration_s")],
}
_OLD: dict[str, Columns] = {
    "station": [
        (TEXT, "station"),
        (BIG, "start_us end_us"),
        (DOUBLE, "latitude longitude elevation_m depth_m p_correction_s s_correction_s"),
    ],
    "event": [(TEXT, "catalogue"), *_HYPOCENTRE, (DOUBLE, "magnitude")],
    "reading": [
        (TEXT, "catalogue station phase"),
        (sa.Integer, "repeat"),
        (BIG, "time_us"),
        (DOUBLE, "seconds weight uncertainty_s amplitude_um precision_s"),
    ],
    "residual": [
        (TEXT, "catalogue station phase"),
        (DOUBLE, "residual_s uncertainty_s slowness_s_km back_azimuth_deg"),
    ],
    "differential": [(TEXT, "catalogue other_event station phase"), (DOUBLE, "difference_s weight")],
    "channel": [
        (TEXT, "station channel number unit zeros poles"),
        (BIG, "start_us end_us"),
        (DOUBLE, "azimuth_deg dip_deg latitude longitude elevation_m depth_m gain"),
    ],
}
_NEW: dict[str, Columns] = {
    "clock": [(TEXT, "station clock"), (BIG, "time_us start_us end_us"), (DOUBLE, "clock_correction_s")],
    "origin": [(TEXT, "catalogue agency origin_type"), *_HYPOCENTRE],
    "magnitude": [(TEXT, "catalogue agency magnitude_type"), (DOUBLE, "magnitude")],
}


def upgrade() -> None:
    add("revision", optional([(ID, "reverts_first reverts_last")]))
    add("source", optional([(TEXT, "folder"), (BIG, "start_us end_us")]))
    for name, own in (_OLD | _NEW).items():
        of_event = "catalogue" in own[0][1]
        links: Columns = [(ID, "stated")]
        links += [(BIG, "identity")] * (name != "event") + [(TEXT, "event_identity called")] * of_event
        links += [(TEXT, "other_identity")] * (name == "differential")
        if name in _OLD:
            add(name, optional([*_ADDED.get(name, ()), *links]))
        else:
            required = ("station", "catalogue", "magnitude")
            fields = [sa.Column(c.name, c.type, nullable=c.name not in required) for c in optional([*own, *links])]
            by_name = {"event": "catalogue event"} if of_event else {}
            create_records(name, fields, columns(TEXT, "event" * of_event), **by_name)
        said = [*own, *_ADDED.get(name, ()), *links, (TEXT, "since"), (sa.Integer, "lapsed")]
        create_records(f"{name}_statement", optional(said))
        for table in (name, f"{name}_statement"):
            if name != "event":
                sparse_index(table, "identity")
            for column in ("event_identity", "called") if of_event else ():
                sparse_index(table, "catalogue", column)
    create_records("dismissal", columns(TEXT, "finding reason about"))
    create_records("fault", columns(TEXT, "place reason message"))
    create(
        "decision",
        "id",
        columns(ID, "id revision"),
        columns(TEXT, "subject catalogue? event_identity? field value was? target?"),
        columns(BIG, "record? checksum"),
    )
    for indexed in (("subject", "record"), ("catalogue", "event_identity"), ("catalogue", "target")):
        sparse_index("decision", *indexed)

    store = seals.Store(op.get_bind())
    notes.move(store)
    replay.replay(store)
    store.reseal()


def optional(groups: Columns) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for kind, names in groups for name in names.split()]


def add(table: str, new: list[sa.Column[Any]]) -> None:
    for column in new:
        op.add_column(table, column)


def sparse_index(table: str, *indexed: str) -> None:
    is_filled = sa.text(f"{indexed[-1]} IS NOT NULL")
    op.create_index(f"ix_{table}_{indexed[-1]}", table, indexed, sqlite_where=is_filled, postgresql_where=is_filled)
