"""The fields of StationXML that have no column, and the notes that keep them. The writer puts them back."""

from typing import NamedTuple


class Field(NamedTuple):
    note: str
    path: str
    holds: str = "text"
    """`text`, `number`, `time`, or a pattern that the schema asks for."""
    repeats: bool = False
    """Whether the element may stand several times. The note then has one line for each."""


def _equipment(note: str, element: str) -> list[Field]:
    parts = {"type": "Type", "": "Description", "manufacturer": "Manufacturer", "vendor": "Vendor", "model": "Model"}
    parts["serial_number"] = "SerialNumber"
    return [Field(f"{note}_{part}".rstrip("_"), f"{element}/{name}") for part, name in parts.items()]


def _any_node(prefix: str = "") -> list[Field]:
    return [
        Field(f"{prefix}alternate_code", "@alternateCode"),
        Field(f"{prefix}historical_code", "@historicalCode"),
        Field(f"{prefix}restricted_status", "@restrictedStatus", "open|closed|partial"),
        Field(f"{prefix}description", "Description"),
    ]


_TYPES = "TRIGGERED|CONTINUOUS|HEALTH|GEOPHYSICAL|WEATHER|FLAG|SYNTHESIZED|INPUT|EXPERIMENTAL|MAINTENANCE|BEAM"
SAMPLE_RATE = Field("sample_rate_hz", "SampleRate", "number")
SENSITIVITY_HZ = Field("sensitivity_hz", "Response/InstrumentSensitivity/Frequency", "number")
OUTPUT_UNIT = Field("output_unit", "Response/InstrumentSensitivity/OutputUnits/Name")

# Each list is in the schema's order. The position stands between the `LEADING` fields and the others.
NETWORK = [
    Field("network_start", "@startDate", "time"),
    Field("network_end", "@endDate", "time"),
    *_any_node("network_"),
]
LEADING = [*_any_node(), Field("comments", "Comment/Value", repeats=True)]
STATION = [
    Field("name", "Site/Name"),
    Field("site_description", "Site/Description"),
    *(Field(name.lower(), f"Site/{name}") for name in ("Town", "County", "Region", "Country")),
    Field("water_level_m", "WaterLevel", "number"),
    Field("vault", "Vault"),
    Field("geology", "Geology"),
    Field("operators", "Operator/Agency", repeats=True),
    Field("created", "CreationDate", "time"),
    Field("terminated", "TerminationDate", "time"),
]
CHANNEL = [
    Field("water_level_m", "WaterLevel", "number"),
    Field("types", "Type", _TYPES, repeats=True),
    SAMPLE_RATE,
    Field("clock_drift_s", "ClockDrift", r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"),
    Field("calibration_unit", "CalibrationUnits/Name"),
    *_equipment("sensor", "Sensor"),
    *_equipment("preamplifier", "PreAmplifier"),
    *_equipment("logger", "DataLogger"),
]
UNUSED_SENSITIVITY = [
    Field("sensitivity", "Response/InstrumentSensitivity/Value", "number"),
    SENSITIVITY_HZ,
    Field("input_unit", "Response/InstrumentSensitivity/InputUnits/Name"),
    OUTPUT_UNIT,
]
"""What is kept of a response that cannot be stored as poles and zeros."""
