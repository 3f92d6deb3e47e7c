"""Writes small StationXML files."""

from support import write


def _dates(start, end):
    return "".join(f' {name}Date="{day}T00:00:00"' for name, day in (("start", start), ("end", end)) if day)


def _position(latitude, longitude, elevation, datum):
    datum = f' datum="{datum}"' if datum else ""
    place = f"<Latitude{datum}>{latitude}</Latitude><Longitude{datum}>{longitude}</Longitude>"
    return f"{place}<Elevation>{elevation}</Elevation>"


def channel(name, elevation=400, depth=0, *, at=(36.1, 140.1), start="1970-01-01", end=None, datum=None, more=""):
    location, _, code = name.rpartition(".")
    head = f'<Channel code="{code}" locationCode="{location}"{_dates(start, end)}>'
    return f"{head}{_position(*at, elevation, datum)}<Depth>{depth}</Depth>{more}</Channel>\n"


def station(code, *channels, at=(36.1, 140.1), elevation=400, start="1970-01-01", end=None, datum=None, site=None):
    head = f'<Station code="{code}"{_dates(start, end)}>{_position(*at, elevation, datum)}'
    return f"{head}<Site><Name>{site or code}</Name></Site>\n{''.join(channels)}</Station>\n"


def inventory(*stations, name="inventory.xml", network="YY"):
    """Write a file whose first station is on line 2, with each of its channels on a line below."""
    root = '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2"><Source>t</Source>'
    head = f'<Created>2000-01-01T00:00:00</Created><Network code="{network}"><Description>Tiny net</Description>'
    return write(name, f"{root}{head}\n{''.join(stations)}</Network></FDSNStationXML>\n")


def sensitivity(value, hz):
    units = "<InputUnits><Name>m/s</Name></InputUnits><OutputUnits><Name>count</Name></OutputUnits>"
    return f"<InstrumentSensitivity><Value>{value}</Value><Frequency>{hz}</Frequency>{units}</InstrumentSensitivity>"


def stage(tag, body, gain, hz):
    units = "<InputUnits><Name>m/s</Name></InputUnits><OutputUnits><Name>count</Name></OutputUnits>"
    size = f"<StageGain><Value>{gain}</Value><Frequency>{hz}</Frequency></StageGain>"
    return f'<Stage number="1"><{tag}>{units}{body}</{tag}>{size}</Stage>'


GEOPHONE = stage(
    "PolesZeros",
    "<PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType><NormalizationFactor>1.0003</NormalizationFactor>"
    "<NormalizationFrequency>12</NormalizationFrequency>"
    + 2 * "<Zero><Real>0</Real><Imaginary>0</Imaginary></Zero>"
    + "".join(f"<Pole><Real>-1.414</Real><Imaginary>{part}</Imaginary></Pole>" for part in (1.414, -1.414)),
    3e7,
    12,
)


def full_inventory():
    """Write a station whose channels are buried, raised and set aside, and whose first has all the usual fields."""
    more = (
        "<Azimuth>0</Azimuth><Dip>-90</Dip><Type>CONTINUOUS</Type><Type>GEOPHYSICAL</Type><SampleRate>200</SampleRate>"
        "<Sensor><Description>Well geophone</Description><Model>G-2</Model></Sensor>"
        f"<DataLogger><Model>D-1</Model></DataLogger><Response>{sensitivity(3e7, 12)}{GEOPHONE}</Response>"
    )
    others = channel("SHZ", end="1980-01-01"), channel("20.HNZ", 412.5, -12.5), channel("30.EHZ", 77, at=(36.11, 140.1))
    return inventory(station("KUR", channel("10.EHZ", -100.3, 500.3, more=more), *others, site="Quarry &amp; well"))
