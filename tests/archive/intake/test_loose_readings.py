from support import small_files, write

LOOSE = """\
station,phase,time
AAA,P,1980-01-01T00:00:01Z
AAA,P,1980-01-02T00:00:01Z
BBB,P,1980-01-01T00:00:02Z
"""


def codes(receipt):
    return [notice.code for notice in receipt.notices]


def test_the_archives_own_listing_doubles_no_loose_reading(archive):
    assert "loose-readings-twice" not in codes(archive.ingest(small_files(), write("loose.csv", LOOSE)))
    listing = archive.show("readings")
    assert archive.ingest(listing[::-1]).revision is None
    assert archive.show("readings").equals(listing)


def test_loose_readings_that_another_file_has_are_stored_with_a_notice(archive):
    archive.ingest(write("loose.csv", LOOSE))
    receipt = archive.ingest(write("copy.csv", LOOSE.replace("BBB", "CCC")))
    (twice,) = (notice for notice in receipt.notices if notice.code == "loose-readings-twice")
    assert twice.parameters == {"count": 2, "files": ["loose.csv"]}
    assert len(archive.show("readings")) == 6


def test_an_edition_of_loose_readings_is_not_said_to_double_them(archive):
    archive.ingest(write("loose.csv", LOOSE))
    receipt = archive.ingest(write("loose.csv", LOOSE + "CCC,P,1980-01-01T00:00:03Z\n"))
    assert "loose-readings-twice" not in codes(receipt) and len(archive.show("readings")) == 4
