"""What a certificate says: the checklist of ISO/IEC 17025, its rounding and its cross-checks."""

import math
import re
import tomllib
from datetime import date

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import edmlink as library
from edmlink.api.result import assessment_of
from edmlink.files.job_file import parse_job
from edmlink.files.source import Source
from edmlink.pipeline.adjust.adjustment import budget_of
from edmlink.pipeline.assess.rounding import rounded
from edmlink.reports.certificate.checklist import still_to_add
from edmlink.reports.certificate.document import certificate
from edmlink.reports.certificate.page_text import page_text
from tests.edmlink.surveys import POSITION, survey

pytestmark = pytest.mark.usefixtures("without_plots")

FULL = """
[instrument]
model = "Leica TS16"
serial_number = 3012345
prism = "GPH1P"
prism_serial_number = "P-20417"
prism_constant_mm = -34.4
tribrach = "GDF321"
tribrach_serial_number = 88213
measuring_mode = "precise"
[baseline]
location = "Airfield Road"
certificate = "B-2026-03"
certified_by = "the Survey Office"
valid_until = 2026-05-31
scale_sigma_ppm = 0.3
[[equipment]]
name = "Thermometer"
certificate = "T-2026-17"
valid_until = 2027-01-31
[budget]
centring_mm = 0.1
[laboratory]
name = "Instrument Laboratory"
address = "12 Meridian Street"
[certificate]
number = "2026-014"
date = 2026-05-31
received = 2026-05-28
client = "Harbour Surveys"
client_contact = "4 Quay Lane"
signatory = "Head of the laboratory"
method = "LP-07"
deviations = "Measured at night"
condition = "Undamaged"
adjustment = "Optics cleaned"
replaces = "2026-011"
changes = "the serial number"
"""


@pytest.fixture
def assessed(write):
    """A meter that reads 2 mm and 4 ppm too long, on a certified baseline."""
    rows = "".join(f"{name},{at},0.1\n" for name, at in POSITION.items())
    baseline = write("b.csv", f"pillar,distance,sigma_mm\n{rows}")

    def run(job="", table=None, **keywords):
        files = {"job": write("job.toml", job), "baseline": baseline}
        readings = write("r.csv", table or survey(ppm=4))
        return assessment_of(library.calibrate(readings, **files, **keywords))

    return run


def text(assessment):
    return "\n".join(page_text(certificate(assessment, date(2026, 6, 2))).lines)


def test_a_full_job_meets_the_checklist(assessed):
    found = assessed(FULL)
    printed, job = text(found), tomllib.loads(FULL)
    stated = [job[name] for name in ("instrument", "laboratory", "certificate")] + job["equipment"]
    wanted = [str(value) for section in stated for value in section.values()]
    wanted += ["Airfield Road", "B-2026-03 by the Survey Office", "Issued 2026-06-02"]
    wanted += ["hold only for", "copied whole", "coverage factor k", "An error passes if"]
    wanted += ["Figures from others", "End of calibration certificate 2026-014"]
    assert [one for one in wanted if one not in printed] == []
    assert (still_to_add(found), found.doubts) == ([], ())
    assert "2026-014" in certificate(found).footer


def test_a_bare_job_prints_no_gaps_and_lists_them(assessed):
    found = assessed()
    assert not re.search("not stated|None|False", text(found))
    keys = {(one.section, one.key) for one in still_to_add(found)}
    assert {("certificate", "signatory"), ("baseline", "certificate")} < keys


def test_the_example_and_the_settings_follow_from_the_planted_errors(assessed):
    printed = text(assessed(FULL))
    measured, true = re.search(r"You measure (\S+) m.*true distance is (\S+) m", printed).groups()
    assert float(true) == approx(float(measured) * (1 - 4e-6) - 0.002, abs=2e-4)
    assert float(re.search(r"constant from -34.4 to (\S+)", printed)[1]) == approx(-36.4, abs=0.25)
    assert float(re.search(r"S as a factor (\S+)", printed)[1]) == approx(1 - 4e-6, abs=7e-7)


def test_the_formula_for_the_uncertainty_covers_the_whole_range(assessed):
    found = assessed()
    mm, ppm = map(float, re.search(r"√\(\((\S+) mm\)² \+ \((\S+) ppm", text(found)).groups())
    calibration = found.result.calibration
    scatter_mm = scipy.stats.t.ppf(0.975, calibration.dof) * calibration.s0_mm
    for distance_m in np.linspace(*calibration.range_m, 20):
        needed = math.hypot(calibration.correction.at(distance_m).u95, scatter_mm)
        assert needed <= math.hypot(mm, ppm * distance_m / 1e3) < 1.5 * needed


def test_an_expired_certificate_makes_a_draft_until_it_is_accepted(assessed):
    late = FULL.replace("date = 2026-05-31", "date = 2026-06-01")
    found = assessed(late)
    assert [one.code for one in found.doubts] == ["certificate-expired"]
    assert certificate(found).banner.startswith("DRAFT")
    assert text(found).index("was valid until 2026-05-31") < text(found).index("true distance")
    amendments = '[[amendment]]\naccept = "certificate-expired"\nreason = "Extended by letter"\n'
    amendments += '[[amendment]]\nset = 3\nexclude = true\nreason = "A lorry passed"'
    settled = assessed(late + amendments)
    assert certificate(settled).banner is None
    assert re.search("(?s)Set 3, A to D.*A lorry passed.*Extended by letter", text(settled))
    undated = assessed(FULL.replace("date = 2026-05-31", ""))
    assert "validity-not-checked" in [one.code for one in undated.result.warnings]


@pytest.mark.parametrize(
    ("more", "sigma"),
    [
        ("", 0.05),
        ("coverage_factor = 2.5", 0.04),
        ("[budget]\ntemperature_c = 0.3", 0.3),
        ("[[equipment]]\nuncertainty.temperature = 0.16", 0.08),
        ("[[sensor]]\ndriver = 'manual'", 0.2),
    ],
)
def test_the_sensors_certificates_feed_the_budget(more, sigma):
    job = f"[[equipment]]\nuncertainty.temperature = 0.1\n{more}"
    assert budget_of(parse_job(Source("job", job.encode()))).temperature_c == approx(sigma)


@pytest.mark.parametrize(("shift_mm", "said"), [(0, "The faces agree"), (0.4, "The faces differ")])
def test_the_faces_are_compared_by_a_paired_t_test(assessed, shift_mm, said):
    head, *rows = survey().splitlines()
    lines, first = zip(*(row.rsplit(",", 1) for row in rows), strict=True)
    first = np.array(first, float)
    second = (first + np.random.default_rng(2).normal(shift_mm, 0.2, first.size) / 1e3).round(5)
    pairs = zip(lines, first, second, strict=True)
    table = f"{head},face\n" + "".join(f"{line},{a},1\n{line},{b},2\n" for line, a, b in pairs)
    found = assessed(table=table)
    assert found.faces.difference_mm.t == approx(
        abs(scipy.stats.ttest_rel(first, second).statistic)
    )
    assert said in text(found)


@pytest.mark.parametrize(
    ("option", "given", "said"),
    [("prior", "-4+-0.1", "agrees"), ("hold", "-4", "agrees"), ("hold", "-1.5", "does NOT agree")],
)
def test_a_given_scale_is_checked_against_the_baseline(assessed, option, given, said):
    found = assessed(**{option: f"scale={given}"})
    assert found.given_scale.baseline_ppm.value == approx(-4, abs=0.7)
    assert f"The baseline {said} with it" in text(found)


@pytest.mark.parametrize(
    ("value", "u95", "stated"),
    [
        (4.4631, 1.2034, "+4.5 1.3"),
        (-1.8472, 0.27, "-1.85 0.27"),
        (0.04, 0.996, "+0.0 1.0"),
        (-0.004, 0.31, "+0.00 0.31"),
        (1234.5, 101, "+1230 110"),
    ],
)
def test_rounding_by_hand(value, u95, stated):
    figure = rounded(value, u95)
    assert f"{figure.text()} {figure.u95_text}" == stated


@given(st.floats(-1e3, 1e3), st.floats(1e-3, 99))
def test_an_uncertainty_has_two_digits_and_is_never_understated(value, u95):
    figure = rounded(value, u95)
    assert len(figure.u95_text.replace(".", "").lstrip("0")) == 2
    assert u95 * (1 - 1e-6) <= float(figure.u95_text) <= 1.1 * u95
    assert float(figure.text()) == approx(value, abs=0.051 * u95 + 1e-9)


def test_the_budget_adds_up_in_squares(assessed):
    (budget,) = (one for one in certificate(assessed(FULL)).evidence if "budget" in one.title)
    *shares, combined = (np.array(row[2:], float) for row in budget.blocks[0].rows[:-3])
    assert np.hypot.reduce(shares) == approx(combined, abs=0.002)
