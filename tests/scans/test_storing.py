import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import faults, write

from sootline.catalogue.pages import KNOWN
from sootline.errors import BadInput
from sootline.progress import reported_to
from sootline.scans.images import Scanned

PICTURE = np.kron(np.array([[0, 255, 255], [255, 255, 255]], np.uint8), np.ones((40, 40), np.uint8))


def saved(image, format, **options):
    image.save(stream := io.BytesIO(), format, **options)
    return stream.getvalue()


def folder_of(count):
    Path("scans").mkdir()
    for number in range(count):
        Image.fromarray(PICTURE).resize((30 + number, 20)).save(f"scans/{number:03d}.png", dpi=(300, 300))


def test_every_kind_of_image_gives_the_same_page():
    image, turned = Image.fromarray(PICTURE), Image.Exif()
    turned[0x0112] = 6
    clear = Image.fromarray(np.dstack([0 * PICTURE] * 3 + [255 - PICTURE]))
    for data in (
        saved(image.convert("1"), "TIFF", compression="group4"),
        saved(Image.fromarray(PICTURE.astype(np.uint16) * 16), "TIFF"),
        saved(Image.fromarray(PICTURE.astype(np.uint16) * 257), "PNG"),
        saved(image.convert("CMYK"), "JPEG"),
        saved(image.convert("P"), "PNG"),
        saved(clear, "PNG"),
        saved(image, "PDF", resolution=200),
        *(saved(image.rotate(90, expand=True), format, exif=turned) for format in ("JPEG", "TIFF", "PNG")),
    ):
        scanned = Scanned("a", data)
        assert [(size.height_px, size.width_px) for size in scanned.sizes()] == [PICTURE.shape]
        assert np.abs(scanned.grey().astype(int) - PICTURE).mean() < 4


@given(st.sampled_from(["PNG", "JPEG", "TIFF", "PDF"]), st.integers(0, 400), st.binary(max_size=6))
def test_a_mutated_image_is_read_or_refused(format, at, junk):
    data = saved(Image.fromarray(PICTURE[::8, ::8]), format)
    try:
        assert Scanned("a", data[:at] + junk + data[at + len(junk) + (not junk) * 10**6 :]).grey().ndim == 2
    except BadInput as error:
        assert error.faults[0].file == "a"


def test_a_folder_resumes_where_it_stopped(archive):
    folder_of(60)

    def interrupt(task, done, total):
        if task == "Storing scans" and done == 55:
            raise KeyboardInterrupt

    with reported_to(interrupt), pytest.raises(KeyboardInterrupt):
        archive.scan_add("scans", volume="1")
    assert len(archive.show("scans")) == 50
    assert archive.scan_add("scans", volume="1").pages_added == 10
    assert archive.scan_add("scans", volume="1").revisions == [] and archive.revision == 2


def test_what_is_known_of_a_scan_is_kept_and_added_to(command, either, location):
    folder_of(2)
    first, second = (Image.fromarray(part) for part in (PICTURE, PICTURE.T))
    first.save("scans/book.tif", save_all=True, append_images=[second])
    write("scans/notes.txt", "Not a scan")
    write("list.csv", "File;Station;Date;Paper speed (mm/s);Box\n000.png;NA;1972/03/04;2,5;7\nbook.tif;0012;1972;;\n")
    said = command("scan", "add", "scans", "--list", "list.csv", "--shelf-mark", "A 1", "--archive", location)
    assert "notes.txt" in said.err and "does not list scans/001.png" in said.err
    either.scan_add("scans/000.png", dpi=600)
    assert either.ingest("scans/000.png").revision is None
    either.scan_add("scans/000.png", component="Z")
    scans = either.show("scans")
    assert scans.loc[0, ["station", "date", "paper_speed_mm_s", "dpi", "shelf_mark", "Box"]].tolist() == [
        *("NA", "1972-03-04", 2.5, 600, "A 1", "7")
    ]
    assert scans[["page", "width_px", "station"]][2:].to_numpy().tolist() == [[1, 120, "0012"], [2, 80, "0012"]]
    assert either.source("book.tif") == Path("scans/book.tif").read_bytes() and either.verify() == []


def test_each_keyword_that_describes_a_scan_goes_to_its_own_column(archive):
    folder_of(1)
    known = dict(zip(KNOWN, ["AAA", "Z", "1972", 2.5, 600, "A 1", "Logbook 3"], strict=True))
    write("scans/text.jpg", "No image")
    added = archive.scan_add("scans", **known)
    assert archive.show("scans").loc[0, KNOWN].to_dict() == known
    assert (added.revision, added.pages_added, [fault.code for fault in added.faults]) == (
        1,
        1,
        ["image-unknown-format"],
    )
    assert repr(added).startswith("Revision 1: added 1 scan.\nError: scans/text.jpg: it is not")


@pytest.mark.parametrize("table", ["name,station\n000.png,AAA\n", "a,b\n1,2\n"])
def test_a_list_of_scans_without_the_column_file_is_explained(archive, table):
    folder_of(1)
    with pytest.raises(BadInput) as refusal:
        archive.scan_add("scans", list=write("list.csv", table))
    assert [fault.code for fault in refusal.value.faults] == ["scan-list-no-file-column"]


def test_a_broken_or_huge_image_is_refused_and_holds_up_no_other(command, archive):
    folder_of(1)
    data = saved(Image.effect_noise((200, 200), 50), "PNG")
    Path("scans/cut.png").write_bytes(data[: len(data) // 2])
    header = b"IHDR" + struct.pack(">II", 30_000, 20_000) + data[24:29]
    Path("scans/huge.png").write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    write("scans/text.jpg", "No image")
    said = command("scan", "add", "scans", status=1).err
    assert "cut.png: the image is damaged" in said and "400 megapixels" in said and "text.jpg: it is not a PNG" in said
    assert archive.show("scans")["name"].tolist() == ["000.png"]
    assert "400 megapixels" in faults(archive, "scans/huge.png")[None]
    assert "400 megapixels" in command("scan", "trace", "scans/huge.png", status=1).err
