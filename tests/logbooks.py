"""Small synthetic logbooks, and the catalogue in a form that is easy to compare."""

from support import write

HEADER = "date,time,AAA,BBB,CCC"
ROWS = [
    "1972-03-04,01:00,0.5,0.6,0.7",
    "1972-03-04,02:00,1.1,1.2,1.3",
    "1972-03-04,03:00,2.1,2.2,2.3",
    "1972-03-04,04:00,3.1,3.2,3.3",
]
AT_TWO = "19720304_0200"


def ingest(archive, *rows, name="log.csv", header=HEADER, **options):
    return archive.ingest(write(name, "\n".join([header, *rows, ""])), timezone="UTC", **options)


def intervals(archive, **where):
    """{event: {station: seconds}}."""
    found = {}
    for row in archive.show("readings", **where).query("phase == 'S-P'").itertuples():
        found.setdefault(row.event, {})[row.station] = row.seconds
    return found


def names(archive, **where):
    return archive.catalogue(**where).events["event"].tolist()


def told(done, words):
    return any(words in notice for notice in done.notices)


def decide_on_two(archive):
    """Amend one reading of the 02:00 row, withdraw another, and return what it should then hold."""
    archive.amend(AT_TWO, "AAA", "S-P", seconds=1.0, message="Read again")
    archive.amend(AT_TWO, "BBB", "S-P", withdraw=True, message="Illegible")
    return {"AAA": 1.0, "CCC": 1.3}
