"""Create the tables. A migration is frozen once released, so it shares no code with `archive.schema`."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")
REFERENCES = {"revision": "revision.number", "source": "source.id"}


def columns(kind: Any, names: str) -> list[sa.Column[Any]]:
    """Columns of one type. Those that may be null end in `?`."""
    return [
        sa.Column(name.rstrip("?"), kind, nullable=name.endswith("?"), autoincrement=False) for name in names.split()
    ]


def create(name: str, key: str, /, *groups: list[sa.Column[Any]], **indexes: str) -> None:
    fields = [column for group in groups for column in group]
    links = [
        sa.ForeignKeyConstraint([field.name], [REFERENCES[field.name]], name=f"fk_{name}_{field.name}")
        for field in fields
        if field.name in REFERENCES
    ]
    op.create_table(name, *fields, sa.PrimaryKeyConstraint(*key.split(), name=f"pk_{name}"), *links)
    for index, indexed in indexes.items():
        op.create_index(f"ix_{name}_{index}", name, indexed.split())


def create_records(name: str, *groups: list[sa.Column[Any]], **indexes: str) -> None:
    provenance = (
        columns(ID, "revision source?"),
        columns(sa.Integer, "line? amended"),
        columns(sa.Text, "notes? text? region?"),
        columns(sa.BigInteger, "checksum"),
    )
    create(name, "id", columns(ID, "id"), *groups, *provenance, **indexes)
    is_scanned = sa.text("region IS NOT NULL")
    op.create_index(f"ix_{name}_scanned", name, ["source"], sqlite_where=is_scanned, postgresql_where=is_scanned)


def upgrade() -> None:
    text, big, double = sa.Text, sa.BigInteger, sa.Double
    create(
        "revision",
        "number",
        columns(ID, "number"),
        columns(text, "action author message changes digest"),
        columns(big, "time_us checksum"),
    )
    create("tag", "name", columns(text, "name author"), columns(ID, "revision"), columns(big, "time_us checksum"))
    create(
        "source",
        "id",
        columns(ID, "id revision series"),
        columns(text, "name sha256 format settings"),
        columns(big, "size_bytes checksum"),
        name="name",
        sha256="sha256",
        revision="revision",
    )
    create("file_part", "sha256 part", columns(text, "sha256"), columns(ID, "part"), columns(sa.LargeBinary, "data"))
    create(
        "retirement",
        "kind record",
        columns(text, "kind"),
        columns(ID, "record revision"),
        columns(big, "checksum"),
        revision="revision",
    )
    create_records(
        "station",
        columns(text, "station"),
        columns(double, "latitude longitude elevation_m? depth_m? p_correction_s? s_correction_s?"),
        columns(big, "start_us? end_us?"),
    )
    create_records(
        "event",
        columns(text, "catalogue event"),
        columns(big, "time_us?"),
        columns(double, "latitude? longitude? depth_km? magnitude? precision_s?"),
        event="catalogue event",
    )
    create_records(
        "reading",
        columns(text, "catalogue event station phase"),
        columns(sa.Integer, "repeat"),
        columns(big, "time_us?"),
        columns(double, "seconds? weight uncertainty_s? amplitude_um? precision_s?"),
        event="catalogue event",
    )
    create_records(
        "residual",
        columns(text, "catalogue event station phase"),
        columns(double, "residual_s uncertainty_s? slowness_s_km? back_azimuth_deg?"),
        event="catalogue event",
    )
    create_records(
        "differential",
        columns(text, "catalogue event other_event station phase"),
        columns(double, "difference_s weight"),
        event="catalogue event",
    )
    create_records("layer", columns(text, "model"), columns(double, "top_km vp_km_s vs_km_s density_g_cm3? qp? qs?"))
    create_records(
        "channel",
        columns(text, "station channel number? unit? zeros? poles?"),
        columns(big, "start_us? end_us?"),
        columns(double, "azimuth_deg? dip_deg? latitude? longitude? elevation_m? depth_m? gain?"),
    )
    create_records(
        "waveform",
        columns(text, "station channel digest pieces"),
        columns(big, "start_us end_us samples"),
        columns(double, "sampling_hz minimum maximum clip_low? clip_high?"),
        end="end_us",
    )
    create_records(
        "scan",
        columns(text, "image name station? component? date? shelf_mark? volume? reading?"),
        columns(sa.Integer, "page width_px height_px"),
        columns(double, "dpi? paper_speed_mm_s?"),
        image="image",
    )
    create_records(
        "cell",
        columns(text, "image typist written reader doubt?"),
        columns(sa.Integer, "page row column x0? y0? x1? y1? accepted"),
        columns(double, "confidence?"),
        image="image page",
    )
    is_doubted = sa.text("doubt IS NOT NULL")
    op.create_index("ix_cell_doubt", "cell", ["confidence"], sqlite_where=is_doubted, postgresql_where=is_doubted)
    create("account", "name", columns(text, "name role password"))
    create("token", "sha256", columns(text, "sha256 account label?"), columns(big, "time_us"))
    create(
        "run",
        "id",
        columns(ID, "id revision"),
        columns(text, "name method options selection version author summary warnings tables"),
        columns(big, "time_us checksum"),
    )
    op.create_index("ix_run_name", "run", ["name"], unique=True)
