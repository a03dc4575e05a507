"""The public functions do what the commands do."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import edmlink as package
from edmlink.api.keywords import CalibrationKeywords, ReadingKeywords
from tests.edmlink.reports.pdfs import pages
from tests.support import EXAMPLES, FORMAT_1, commands

SURVEY = EXAMPLES / "istanbul-2-autoranger.csv"


def test_importing_the_package_and_its_names_loads_no_numpy():
    code = "import sys, edmlink; edmlink.calibrate, edmlink.Result; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("source", "keywords", "options"),
    [
        (FORMAT_1, {}, ""),
        (
            SURVEY,
            {"unit_length": 10, "terms": ["zero", "cyclic1"], "at": 100, "weights": "equal"},
            "--unit-length 10 --terms zero,cyclic1 --at 100 --weights equal",
        ),
        (SURVEY, {"prior": "scale=2+-1", "alpha": 0.01}, "--prior scale=2+-1 --alpha 0.01"),
    ],
)
def test_the_result_is_what_the_command_prints(edmlink, source, keywords, options):
    printed = edmlink("calibrate", source, *options.split(), "--json").json()
    result = package.calibrate([str(source)], **keywords)
    assert result.as_dict() == printed
    assert result.zero_offset_mm.value == printed["zero_offset_mm"]["value"]
    assert (result.s0_mm, result.dof, result.verdict) == tuple(
        printed[key] for key in ("s0_mm", "dof", "verdict")
    )
    assert [one.code for one in result.warnings] == [one["code"] for one in printed["warnings"]]


def test_every_option_is_a_keyword():
    for command, known in (("calibrate", CalibrationKeywords), ("export", ReadingKeywords)):
        flags = {one[2:].replace("-", "_") for one in commands()[command] if one[:2] == "--"}
        assert flags - {"json", "details"} == set(known.__annotations__)


def test_a_refusal_has_the_commands_message(edmlink):
    with pytest.raises(package.Error) as refusal:
        package.calibrate(SURVEY, terms="zero,scale")
    assert str(refusal.value) == edmlink("calibrate", SURVEY, "--terms", "zero,scale").refusal()


@pytest.mark.parametrize(
    ("inputs", "keywords", "cause"),
    [
        ([], {}, "no input"),
        (3, {}, "name of a file"),
        ("absent.csv", {}, "no such file"),
        (SURVEY, {"unit_lenght": 3}, 'Did you mean "unit_length"'),
        (SURVEY, {"atmosphere": "Raw"}, 'Did you mean "raw"'),
        (SURVEY, {"sigma_mm": float("nan")}, "positive"),
        (SURVEY, {"sigma_mm": "1"}, "must be a number"),
        (SURVEY, {"terms": "offset"}, "terms="),
        (SURVEY, {"time_zone": "Mars"}, "Europe/Berlin"),
        (SURVEY, {"report": "c.doc"}, ".html or .pdf"),
    ],
)
def test_a_bad_argument_is_refused_in_words(inputs, keywords, cause):
    with pytest.raises(package.Error, match=cause):
        package.calibrate(inputs, **keywords)


def test_a_report_replaces_no_file_unasked_and_never_an_input(tmp_path, write):
    source = write("readings.html", SURVEY.read_bytes())
    result = package.calibrate(source, unit_length=10, terms="zero,cyclic1")
    result.write_report(tmp_path / "c.pdf")
    assert "Calibration certificate" in pages(tmp_path / "c.pdf")[0]
    with pytest.raises(package.Error, match="exists already"):
        result.write_report(str(tmp_path / "c.pdf"))
    with pytest.raises(package.Error, match="is an input"):
        result.write_report(source, overwrite=True)
    assert source.read_bytes() == SURVEY.read_bytes()


def test_the_readings_are_the_columns_of_the_export(edmlink):
    rows = list(csv.DictReader(io.StringIO(edmlink("export", FORMAT_1).out)))
    columns = package.read_readings(FORMAT_1)
    assert list(columns) == list(rows[0])
    assert {(type(one), one.shape, one.flags.writeable) for one in columns.values()} == {
        (np.ndarray, (len(rows),), True)
    }
    assert {one.dtype.kind for one in columns.values()} == {"f", "O"}  # the kinds that pandas knows
    assert columns["slope_distance"] == approx([float(row["slope_distance"]) for row in rows])
    assert list(columns["time"]) == [row["time"] for row in rows]
