"""Questions, amendments, the register and certificates, through the pages' own forms."""

import csv
import io
import re
import shutil
import sqlite3
import tomllib
import zipfile
from contextlib import closing
from datetime import date, timedelta

from pytest import approx

from edmlink.lab.register import read_entry
from tests.edmlink.office.conftest import BOOK, JOB, PILLARS, SCALE_PPM, ZERO_MM, folder_of
from tests.edmlink.reports.pdfs import pages
from tests.support import FORMAT_1

READY = "nothing is left to ask"
ROWS = list(csv.reader(io.StringIO(BOOK)))


def figures(tab, review):
    """The zero offset and scale on the review page, each with its uncertainty."""
    found = re.findall(r"(?:Zero offset K|Scale S) (\S+) ± (\S+)", tab.open(review).text)
    return [tuple(map(float, one)) for one in found[:2]]


def assert_planted(tab, review):
    (zero, zero_u95), (scale, scale_u95) = figures(tab, review)
    assert (zero, scale) == (approx(ZERO_MM, abs=zero_u95), approx(SCALE_PPM, abs=scale_u95))


def job_of(lab, review):
    return tomllib.loads((folder_of(lab, review) / "job.toml").read_text(encoding="utf-8"))


def test_the_command_gives_the_figures_of_the_page(tab, lab, edmlink):
    review = tab.begin(job=JOB.replace('atmosphere = "raw"', ""))
    assert "Had the instrument corrected for the air?" in tab.text
    assert "--" not in tab.text
    assert "Answer in one of these fields" in tab.send("answer").text
    assert "not both" in tab.send("answer", {"input.atmosphere": "raw", "instrument.ppm": "9"}).text
    assert READY in tab.send("answer", {"input.atmosphere": "raw"}).text
    tab.open(f"{review}?set=2").send("exclude", {"reason": "Shimmer"})
    folder = folder_of(lab, review)
    found = edmlink("calibrate", folder / "inputs/book.csv", "--job", folder / "job.toml", "--json")
    values = [found.json()[key]["value"] for key in ("zero_offset_mm", "scale_ppm")]
    assert [one for one, _ in figures(tab, review)] == [round(values[0], 2), round(values[1], 1)]
    assert_planted(tab, review)


def test_points_are_matched_to_pillars(tab, lab):
    book = BOOK.replace(",7,", ",Far end,") + BOOK.splitlines()[1].replace("1,2,", "1,Tree,")
    review = tab.begin(book=book)
    assert "Which point is which pillar?" in tab.text
    tab.send("answer", {f"point:{b'Far end'.hex()}": "7", f"point:{b'Tree'.hex()}": "="})
    assert job_of(lab, review)["input"]["pillar"] == ["Far end=7"]
    assert_planted(tab, review)


def test_the_foot_is_asked_for(tab):
    rows = ([*row[:3], f"{float(row[3]) * 3937 / 1200:.4f}", *row[4:]] for row in ROWS[1:])
    head = BOOK.partition("\n")[0].replace("slope_distance", "slope_distance (ft)")
    review = tab.begin(book="\n".join([head, *map(",".join, rows)]))
    assert "Which foot is meant?" in tab.text
    tab.send("answer", {"input.feet": "us"})
    assert_planted(tab, review)


def test_a_column_is_asked_for(tab):
    review = tab.begin(book=BOOK.replace("slope_distance", "Q7"))
    assert re.search(r'id="columns" open', tab.html)
    tab.send("columns", {f"column:{b'Q7'.hex()}": "slope_distance (m)"})
    assert_planted(tab, review)


def test_a_weather_log_is_told_from_readings(tab, lab):
    review = tab.begin(book="\n".join(",".join(row[:6]) for row in ROWS))
    log = dict.fromkeys(",".join([row[2], *row[6:9]]) for row in ROWS)
    tab.drop({"log.csv": "\n".join(log)})
    assert job_of(lab, review)["input"]["weather"] == ["inputs/log.csv"]
    assert_planted(tab, review)


def test_a_typed_sheet_is_kept_and_can_be_corrected(tab, lab):
    head = ["from_pillar", "to_pillar", *["slope_distance (m)"] * 3, "height_of_instrument (m)"]
    head += ["height_of_target (m)", "temperature (C)", "pressure (hPa)", "humidity", ""]
    sets = zip(ROWS[1::3], ROWS[2::3], ROWS[3::3], strict=True)
    cells = [one for a, b, c in sets for one in (*a[:2], a[3], b[3], c[3], *a[4:9], "")]
    cells = [one.replace(".", ",") for one in cells]
    tab.open("/new/sheet").send("save", {"head": head, "cell": ["1", "2", "2l,9", *cells[3:]]})
    review = tab.path.removesuffix("/readings")
    assert "row 2" in tab.drop({"pillars.csv": PILLARS, "job.toml": JOB}).text
    assert 'value="2l,9"' in tab.open(f"{review}/sheet?file=inputs/typed-sheet.csv").html
    assert tab.html.count('value="slope_distance (m)" selected') == 3
    assert "63 readings" in tab.send("save", {"head": head, "cell": cells}).text
    assert len(list(folder_of(lab, review).glob("inputs/typed-sheet*.csv"))) == 2
    assert_planted(tab, review)


def test_a_survey_takes_the_table_of_its_day(tab, lab):
    moved = PILLARS.replace("540.0097", "540.0597")
    first = {"baseline.name": "Hill", "pasted": PILLARS, "valid_from": "2025-01-01"}
    tab.open("/equipment/baselines").send("save", first | {"baseline.certificate": "Old"})
    later = {"pasted": moved, "valid_from": "2026-06-01", "baseline.certificate": "New"}
    tab.open("/equipment/baselines/hill").send("table", later)
    review = tab.begin(book=re.sub(r"2026-[^,]*", "", BOOK), pillars=None)
    assert "On which day" in tab.send("equipment", {"baseline": "hill"}).text
    assert (
        "no table of pillars on 2024" in tab.send("answer", {"certificate.date": "2024-05-04"}).text
    )
    assert "certificate New" in tab.send("settings", {"certificate.date": "2026-06-01"}).text
    assert "certificate Old" in tab.send("settings", {"certificate.date": "2026-05-04"}).text
    assert_planted(tab, review)


def test_a_change_in_the_register_is_offered_and_not_slipped_in(tab, lab):
    prism = {"instrument.prism": "P", "instrument.tribrach": "T"}
    review = tab.begin()
    tab.open(f"{review}/add/prisms").send("save", prism)
    tab.open("/equipment/prisms/p").send("save", prism | {"instrument.tribrach": ""})
    assert "register has changed" in tab.open(review).text
    assert job_of(lab, review)["instrument"]["tribrach"] == "T"
    assert "register has changed" not in tab.send("refresh").text
    assert job_of(lab, review)["instrument"].keys() == {"model", "serial_number", "prism"}


def test_an_error_stands_beside_its_field_and_the_rest_stays(tab, lab):
    typed = {"instrument.model": "Mine", "instrument.wavelength_nm": "0,658"}
    assert tab.open("/equipment/instruments").send("save", typed).status == 422
    assert 'id="save-instrument.wavelength_nm-error">It must be at least 300' in tab.html
    assert 'value="Mine"' in tab.html
    assert 'value="0,658"' in tab.html
    assert lab.is_empty()


def test_an_amendment_is_shown_beside_the_result_before_and_can_be_undone(tab, lab):
    review = tab.begin()
    (zero, _), _ = before = figures(tab, review)
    wrong = {"amendment.from_pillar": "2", "amendment.to_pillar": "2", "reason": "Why"}
    assert tab.open(f"{review}?set=1").send("relabel", wrong).status == 422
    assert "amendment" not in job_of(lab, review)
    tab.send("correct", {"what": "temperature", "value": "95", "reason": "Why"})
    assert "It must be at most 70" in tab.text
    tab.send("exclude", {"reason": "Why"})
    assert f"Before: {zero:+.2f}" in tab.text
    assert figures(tab, review) != before
    tab.open(f"{review}/readings").send("role:inputs/book.csv", {"role": "unused"})
    assert "could renumber the sets" in tab.text
    tab.open(review).send("undo:0")
    assert figures(tab, review) == before


def test_a_certificate_renews_its_instrument_and_corrects_field_distances(tab, lab):
    entry = {"instrument.model": "Leica TS16", "instrument.serial_number": "77"}
    tab.open("/equipment/instruments").send("save", entry | {"register.interval_months": "12"})
    tab.open("/laboratory").send("save", {"numbering.start_at": "KL-0041"})
    review = tab.begin()
    assert "Certificate KL-0041 is issued" in tab.open(f"{review}/issue").send("issue").text
    card = read_entry(lab, "instruments", "leica-ts16-77").card
    assert (card.certificate, card.valid_until) == ("KL-0041", date(2027, 5, 4))
    assert "Survey of 2026-05-04" in tab.open("/instruments/leica-ts16-77").text
    field = (io.BytesIO(b"from,to,horizontal_distance\nA,B,300.375"), "field.csv")
    tab.send("correct", {"certificate": "KL-0041", "file": field})
    (row,) = csv.DictReader(io.StringIO(tab.open(f"{tab.path}?download").html))
    planted = ZERO_MM + SCALE_PPM * 0.3 - 0.4  # at a quarter of the unit length, the sine's part
    assert float(row["correction_mm"]) == approx(planted, abs=float(row["correction_u95_mm"]))


def test_the_home_page_warns_of_what_expires(tab):
    for name, days in (("Gone", -1), ("Soon", 60), ("Later", 61)):
        until = str(date.today() + timedelta(days))
        tab.open("/equipment/sensors").send(
            "save", {"sensor.name": name, "sensor.valid_until": until}
        )
    assert re.findall("Gone|Soon|Later", tab.open("/").text) == ["Gone", "Soon"]


def test_a_field_job_and_its_booking_sheet(tab):
    tab.open("/equipment/instruments").send("save", {"instrument.model": "Leica TS16"})
    tab.open("/equipment/baselines").send("save", {"baseline.name": "Hill", "pasted": PILLARS})
    plan = {"instrument": "leica-ts16", "baseline": "hill", "day": "2026-05-04"}
    assert (
        "Fill in the port"
        in tab.open("/field").send("save", plan | {"instrument.driver": "gsi"}).text
    )
    ready = tab.send("save", plan | {"instrument.driver": "gsi", "instrument.port": "COM4"}).path
    with zipfile.ZipFile(io.BytesIO(tab.open(f"{ready}/job.zip").reply.data)) as files:
        job = tomllib.loads(files.read("job.toml").decode())
        assert files.read(job["baseline"]["file"]).decode() == PILLARS.strip()
    assert job["instrument"] == {"model": "Leica TS16", "driver": "gsi", "port": "COM4"}
    sheet = pages(tab.open(f"{ready}/sheet.pdf").reply.data)
    assert re.search(r"(?s)Leica TS16.*21 lines", sheet[0])


def test_every_set_at_a_pillar_is_excluded_at_once(tab):
    tab.open(f"{tab.begin()}?set=6").send("exclude", {"scope": "pillar:7", "reason": "Loose"})
    assert "15 of 21 sets used" in tab.text


def test_a_remedy_settles_its_doubt(tab, lab):
    review = tab.begin(book=BOOK.replace("0.235,0.235", "0.235,2.35"))
    assert "open doubt" in tab.open(f"{review}/issue").text
    tab.open(review).send("settle:set-up-height", {"how": "remedy", "reason": "A slipped point"})
    assert job_of(lab, review)["amendment"][0]["height_of_target"] == approx(0.235)
    assert_planted(tab, review)


def test_a_session_that_was_not_closed_keeps_its_last_readings(lab, tab, tmp_path):
    session = shutil.copy(FORMAT_1, tmp_path / "s.db")
    with closing(sqlite3.connect(session, isolation_level=None)) as db:
        (whole,) = db.execute("SELECT count(*) FROM readings").fetchone()
        db.execute("CREATE TEMP TABLE last AS SELECT * FROM readings WHERE set_number = 1")
        db.execute("DELETE FROM readings WHERE set_number = 1")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("INSERT INTO readings SELECT * FROM last")
        files = {name: (tmp_path / name).read_bytes() for name in ("s.db", "s.db-wal")}
    assert "may not have been closed" in tab.open("/new").drop({"s.db": files["s.db"]}).text
    assert f" {whole} readings" not in tab.text
    assert f" {whole} readings" in tab.drop({"s.db-wal": files["s.db-wal"]}).text
    assert "may not have been closed" not in tab.text

    assert f" {whole} readings" in tab.open("/new").drop(dict(reversed(files.items()))).text
    alone = tab.open("/new").drop({"s.db-wal": files["s.db-wal"]})
    assert "not clear to which session" in alone.text

    closed = (tmp_path / "s.db").read_bytes()
    closed = closed[:18] + b"\1\1" + closed[20:]  # as the logger leaves it: without a journal
    tab.open("/new").drop({"s.db": closed})
    assert "not clear to which session" in tab.drop({"s.db-wal": files["s.db-wal"]}).text
    tab.drop(files)
    inputs = lab.path / "calibrations" / max(lab.names("calibrations")) / "inputs"
    assert [one.name for one in inputs.glob("*-wal") if one.stat().st_size] == ["s-2.db-wal"]


def test_the_example_finds_its_planted_errors_and_can_be_put_away(tab, lab):
    tab.send("example")
    draft = f"/calibrations/{lab.names('drafts')[0]}"
    (zero, zero_u95), (scale, scale_u95) = figures(tab, draft)
    assert (zero, scale) == (approx(-0.8, abs=zero_u95), approx(1.6, abs=scale_u95))
    assert "SIMULATED" in tab.open(f"{draft}/preview").text
    oldest = f"/calibrations/{min(lab.names('calibrations'))}"
    assert "Issued as" in tab.open(oldest).text
    book = folder_of(lab, oldest) / "inputs" / "field-book.csv"
    book.write_text(book.read_text().replace("0.235", "0.236"))
    assert "Issued as" not in tab.open(oldest).text
    assert "Load the example" in tab.open("/").send("put_away").text
    assert len(list(lab.path.glob("discarded/*/certificates/*/certificate.pdf"))) == 2
