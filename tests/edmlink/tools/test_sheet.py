"""The booking sheet, printed and filled in."""

from datetime import date, time

import openpyxl
import pytest
from pytest import approx

from tests.edmlink.reports.pdfs import pages

PLACES_M = {"A": 0, "=B": 31.5, "01": 113.25, "D": 245.75, "E": 376.0}
JOB = '[baseline]\nfile = "pillars.csv"\n[measure]\nreadings = 7\ninstrument_height_m = 0.24\n'


@pytest.fixture
def job(write):
    write("pillars.csv", "pillar,height\n" + "".join(f"{name},0\n" for name in PLACES_M))
    return write("job.toml", JOB + "target_height_m = 0.24\n")


def test_a_filled_workbook_gives_the_planted_zero_offset(edmlink, job, tmp_path):
    path = tmp_path / "sheet.xlsx"
    assert edmlink("sheet", job, path).code == 0
    assert "there is no reading" in edmlink("export", path).refusal()
    book = openpyxl.load_workbook(path)
    rows = [row for row in book.active.rows if isinstance(row[0].value, int) and row[1].value]
    assert len(rows) == 10
    assert all(cell.data_type != "f" for row in rows for cell in row)
    rows[0][3].value = date(2026, 5, 31)
    for number, row in enumerate(rows[:-1]):
        start, end = (PLACES_M[cell.value.lstrip("'")] for cell in row[1:3])
        row[4].value = time(9, 5 * number)
        for cell, noise in zip(row[7:10], (-2e-4, 0, 2e-4), strict=True):
            cell.value = abs(end - start) + 0.003 + noise + (number % 3 - 1) * 1e-5
    book.save(path)
    options = ("--job", job, "--atmosphere", "applied", "--terms", "zero", "--json")
    result = edmlink("calibrate", path, *options).json()
    assert result["zero_offset_mm"]["value"] == approx(-3, abs=0.05)
    assert "27 readings" in result["input_notes"][0]
    assert "Skipped 1 empty line" in result["input_notes"][0]
    assert "2026-05-31 09:40" in edmlink("export", path).out


def test_the_pdf_lists_the_pillars_as_text(edmlink, job, tmp_path):
    assert edmlink("sheet", job, tmp_path / "sheet.pdf").code == 0
    text = " ".join(pages(tmp_path / "sheet.pdf"))
    assert text.count("=B") == 4


def test_a_sheet_needs_pillars_and_replaces_nothing(edmlink, job, write):
    assert "--baseline" in edmlink("sheet", write("bare.toml", "\n"), "s.pdf").refusal()
    assert ".pdf or .xlsx" in edmlink("sheet", job, "s.doc").refusal()
    assert "exists already" in edmlink("sheet", job, write("filled.xlsx", "x")).refusal()
