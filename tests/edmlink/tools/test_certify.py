"""The command certify, and the table that it hands to calibrate."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from calibration.instrument.pillar_covariance import sigma_and_correlation
from edmlink.files.baselines.pillar_table import format_baseline, parse_baseline
from edmlink.files.source import Source
from edmlink.survey.pillars import Baseline
from tests.edmlink.reports.pdfs import pages
from tests.edmlink.surveys import POSITION, SCALE, rows_of, saved, survey
from tests.support import ROOT


@pytest.fixture
def certified(edmlink, write):
    write("reference.csv", survey())
    write("other.csv", survey(seed=2, ppm=5))
    return edmlink("certify", "reference.csv", *SCALE, "--out", "table.csv", "--json").json()


@pytest.mark.parametrize("given", ["", "--hold scale=1", "--prior zero=1+-1"])
def test_a_scale_without_its_uncertainty_certifies_nothing(edmlink, write, given):
    asked = "certify", write("s.csv", survey()), "--out", "t.csv", *given.split()
    assert "--prior scale=" in edmlink(*asked).refusal()
    assert not Path("t.csv").exists()


def test_no_input_is_replaced(edmlink, certified):
    asked = "certify", "reference.csv", *SCALE, "--report", "r.html", "--out"
    assert "would be lost" in edmlink(*asked, "reference.csv", "--overwrite").refusal()
    assert "exists already" in edmlink(*asked, "table.csv").refusal()
    assert not Path("r.html").exists()


def test_the_scale_counts_once(edmlink, write, certified):
    def scale(*more):
        return edmlink("calibrate", "other.csv", "--baseline", "table.csv", "--json", *more)

    write("job.toml", "[baseline]\nscale_sigma_ppm = 0.9")
    plain, twice = scale().json(), scale("--job", "job.toml")
    assert twice.json()["scale_ppm"] == plain["scale_ppm"]
    assert "table-overrides-job" in twice.warnings()
    edmlink(
        "certify", "reference.csv", "--prior", "scale=0+-2", "--out", "table.csv", "--overwrite"
    )
    wider = scale().json()["scale_ppm"]["sigma"]
    assert wider**2 - plain["scale_ppm"]["sigma"] ** 2 == approx(2**2 - 0.5**2, rel=1e-3)


def test_an_earlier_result_gives_the_scale(edmlink, write, certified):
    result = edmlink("calibrate", "other.csv", "--baseline", "table.csv", "--json")
    write("r.json", result.out)
    found = edmlink("certify", "other.csv", "--prior", "scale=r.json", "--json").json()
    assert found["scale_sigma_ppm"] == approx(result.json()["scale_ppm"]["sigma"])
    assert found["points"]["G"]["distance_m"] == approx(POSITION["G"], abs=5e-4)


def test_the_table_survives_a_spreadsheet(edmlink, write, certified):
    def calibrated(rows, **dialect):
        write("saved.csv", saved(rows, **dialect))
        return edmlink("calibrate", "other.csv", "--baseline", "saved.csv", "--json")

    rows = rows_of("table.csv")
    whole = calibrated(rows).json()["scale_ppm"]
    for row in rows:
        row |= {k: f"{float(v):.2f}" for k, v in row.items() if re.fullmatch(r"correlation_\d", k)}
    commas = [{key: value.replace(".", ",") for key, value in row.items()} for row in rows[::-1]]
    assert calibrated(commas, delimiter=";").json()["scale_ppm"] == approx(whole, rel=0.01)
    rounded = [row | {"distance": f"{float(row['distance']):.3f}"} for row in rows]
    assert "table-rounded" in calibrated(rounded).warnings()
    for spoil, said in [
        ({"correlation_3": ""}, "row 3: correlation_3"),
        ({"correlation_3": "-0.9"}, "contradict"),
        ({"correlation_row": "1"}, "own number"),
        ({"scale_sigma_ppm": "7"}, "same figure"),
    ]:
        assert said in calibrated([rows[0], rows[1] | spoil, *rows[2:]]).refusal()
    assert "at most 500" in calibrated([{"pillar": n} for n in range(501)]).refusal()


@settings(max_examples=30)
@given(
    st.lists(st.text("aİ=+;,\"'", min_size=1), min_size=3, max_size=8, unique=True),
    st.integers(0, 99),
)
def test_any_table_reads_back_also_without_one_row(names, seed):
    root = np.random.default_rng(seed).normal(size=(len(names),) * 2)
    sigma, correlation = sigma_and_correlation(root @ root.T)
    table = Baseline(
        "t", names, np.arange(len(names)) * 1.1, None, None, sigma, correlation=correlation
    )
    head, _, *rest = format_baseline(table).encode().splitlines(keepends=True)
    read = parse_baseline(Source("t", head + b"".join(rest)))
    assert read.pillars == names[1:]
    assert read.correlation == approx(correlation[1:, 1:], abs=1e-6)
    assert read.sigma_mm == approx(sigma[1:], abs=1e-4)


@pytest.mark.parametrize("moves", [{}, {"A": 3}, {"G": -3}, {"B": 3, "E": -4}])
def test_movement_is_told_from_scale_and_datum(edmlink, write, certified, moves):
    order = "GFEDCBA"  # measured from the other end, and 8 ppm too long
    write("later.csv", survey({p: POSITION[p] + moves.get(p, 0) / 1e3 for p in order}, 3, ppm=8))
    write("order.csv", "pillar\n" + "\n".join(order))
    asked = "certify", "later.csv", *SCALE, "--baseline", "order.csv", "--earlier", "table.csv"
    found = edmlink(*asked, "--json")
    assert set(found.json()["moved"]) == set(moves)
    assert found.json()["comparison"]["scale_difference_ppm"]["value"] == approx(8, abs=1)
    assert "scale-differs" in found.warnings()


def test_three_pillars_show_a_change_but_blame_none(edmlink, write, certified):
    write("three.csv", "pillar,distance,sigma_mm\nA,0,0.1\nD,187.004,0.1\nG,540.0097,0.1")
    asked = "certify", "reference.csv", *SCALE, "--json", "--earlier"
    found = edmlink(*asked, "three.csv", "--baseline", "table.csv")
    assert found.json()["moved"] == []
    assert "movement-unclear" in found.warnings()


def test_a_faulty_reference_survey_marks_its_table(edmlink, write, certified):
    def other_prism_from(number):
        rows = survey().splitlines()
        rows[number:] = [f"{row[:4]}{float(row[4:]) + 0.03:.5f}" for row in rows[number:]]
        write("s.csv", "\n".join(rows))
        return edmlink("certify", "s.csv", *SCALE, "--out", "t.csv", "--overwrite", "--json")

    # From the third station on, it fits a blunder on the first line exactly as well.
    assert "A to B" in other_prism_from(12).warnings()["measure-again"]
    assert "prism-constant-changed" in other_prism_from(14).warnings()
    calibrated = edmlink("calibrate", "other.csv", "--baseline", "t.csv", "--json")
    assert "table-doubtful" in calibrated.warnings()


def test_the_report_names_the_pillar_as_text(edmlink, write):
    position = {name.replace("D", "<b>#D"): at for name, at in POSITION.items()}
    edmlink("certify", write("s.csv", survey(position)), *SCALE, "--out", "t.csv")
    position["<b>#D"] += 0.003
    write("s.csv", survey(position, 2))
    edmlink("certify", "s.csv", *SCALE, "--earlier", "t.csv", "--report", "r.pdf")
    assert "Moved: pillar <b>#D" in pages("r.pdf")[0]


def test_real_directions_give_the_offsets_that_landgate_published(edmlink, write):
    cases = ROOT.parent / "shared" / "cases"
    if not cases.exists():
        pytest.skip("the cases are not here")
    text = (cases / "busselton-ts30.csv").read_text()
    write("s.csv", text.replace("horizontal_direction(dd)", "direction (deg)"))
    published = rows_of(cases / "busselton-baseline.csv")
    write("p.csv", saved([{key: row[key] for key in ("pillar", "height")} for row in published]))
    options = "--job", cases / "busselton.toml", "--baseline", "p.csv", "--atmosphere", "applied"
    points = edmlink("certify", "s.csv", *SCALE, *options, "--json").json()["points"]
    for row in published:
        assert points[row["pillar"]]["offset_m"] == approx(float(row["offset"]), abs=5e-4)
        assert points[row["pillar"]]["distance_m"] == approx(float(row["distance"]), abs=1e-3)
