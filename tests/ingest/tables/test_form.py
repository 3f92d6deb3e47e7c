import pytest
from support import write

from sootline.errors import BadInput, BadOption
from sootline.ingest.tables.form import declare


def test_a_form_maps_any_layout_and_is_stored(archive):
    form = """
        table = "readings"
        header_line = 0
        first_line = 2
        widths = [3, 4, 5, 2]
        ignore = [5]
        columns = {event = 1, station = 2, seconds = 3, uncertainty_s = 4}
        constants = {phase = "S-P", reader = "unknown"}
        scale = {seconds = 0.5}  # Millimetres at 2 mm/s.
        replace.uncertainty_s = {a = 0.02, b = 0.05}
        """
    archive.ingest(write("page.txt", "PAGE 7\n1  OWK   1.6 a faint\n1  KMY  12.0 b\n"), form=write("series.toml", form))
    found = archive.show("readings").dropna(axis=1).values.tolist()
    assert found == [
        ["1", "OWK", "S-P", 0.8, 1, 0.02, 0.05, "unknown"],
        ["1", "KMY", "S-P", 6, 1, 0.05, 0.05, "unknown"],
    ]
    assert "Millimetres" in archive.show("sources")["settings"].item()


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("\ncolums = {}", "series.toml, line 1: a form has no 'colums'"),
        ("century = '1900'", "century should be int"),
        ("table = 'quakes'", "one of stations"),
        ("[columns\n", "not TOML"),
        ("columns.event = 'No'", "names the column 'No'"),
        ("scale.depth_km = 2", "there is none"),
    ],
)
def test_a_bad_form_is_refused_with_the_cause(archive, form, cause):
    with pytest.raises(BadInput, match=cause):
        archive.ingest(write("events.csv", "event,magnitude\nE1,2\n"), form=write("series.toml", form))


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ('table = "picks"', "form-unknown-table"),
        ("header_line = -1", "form-bad-header-line"),
        ("first_line = 0", "form-bad-first-line"),
        ('delimiter = ";;"', "form-bad-delimiter"),
        ("widths = [4, 0]", "form-bad-widths"),
        ('event_names = "K"', "form-bad-event-names"),
        ("doubtful_weight = 2", "form-bad-doubtful-weight"),
        ('widths = "4"', "form-wrong-type"),
    ],
)
def test_each_key_is_checked(entry, code):
    with pytest.raises(BadInput) as refusal:
        declare(write("form.toml", f"# A form\n{entry}\n"))
    assert [(fault.line, fault.code) for fault in refusal.value.faults] == [(2, code)]


def test_a_mistyped_keyword_is_told_the_right_one():
    with pytest.raises(BadOption, match=r"no option `time_zone=`\. Did you mean `timezone=`\?"):
        declare(time_zone="UTC")


@pytest.mark.parametrize(
    "given", [{"century": 19}, {"date_order": "ydm"}, {"skip": "picks"}, {"vp_vs": 0.5}, {"encoding": "runes"}]
)
def test_a_bad_declaration_is_named_by_its_keyword(given):
    with pytest.raises(BadOption, match=f"^`{min(given)}="):
        declare(**given)
