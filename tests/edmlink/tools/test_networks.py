"""The commands network, helmert and fit, and the table of points that they read and write."""

import csv
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from calibration.fitting.curve import MOST_POINTS
from calibration.network.network_model import Points
from edmlink.files.job_file import parse_job
from edmlink.files.source import Source
from edmlink.store.weather import with_sensor_correction
from edmlink.tools.network.points_table import format_points, parse_points
from tests.edmlink.reports.pdfs import pages
from tests.support import EXAMPLES

NETWORK = EXAMPLES / "network"
FREE = NETWORK / "epoch-1.csv", "--points", NETWORK / "points.csv"
RESECTION = NETWORK / "resection.csv", "--points", NETWORK / "resection-points.csv"


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def test_a_resection_is_a_stored_result(edmlink, write):
    found = edmlink("network", *RESECTION, "--terms", "zero,scale", "--weights", "equal", "--json")
    point = found.json()["points"]["S"]
    assert (point["east"], point["north"]) == approx((47300.2495, 54950.7498), abs=1e-4)
    held = edmlink("network", *FREE, "--hold", f"scale={write('r.json', found.out)}", "--json")
    assert held.json()["scale_ppm"]["value"] == approx(14.97, abs=0.01)


def test_slope_distances_are_reduced_to_the_reference_height_and_never_onto_an_axis(edmlink, write):
    """The truth is four points in space over a sphere."""
    plane, height = np.array([0, 600, 500 + 400j, -50 + 450j]), np.array([100, 160, 130, 220.0])
    ray = np.c_[plane.real, plane.imag, np.full(4, 6_371_100)]
    space = ray / np.linalg.norm(ray, axis=1)[:, None] * (6_371_000 + height)[:, None]
    rows = [
        (a, b, round(np.linalg.norm(space[a] - space[b]), 5), 0, 0)
        for a in range(4)
        for b in range(a)
    ]
    lines = write("l.csv", table("from,to,slope_distance,instrument_height,target_height", rows))
    rows = zip(range(4), plane.real, plane.imag, height, ["yes", "yes", "no", "no"], strict=True)
    places = write("p.csv", table("point,east,north,height,fixed", rows))
    pillars = write(
        "b.csv", table("pillar,height,offset", zip(range(4), height, plane.imag, strict=True))
    )
    job = write("job.toml", "[baseline]\nreference_height_m = 100")
    for more in ((), ("--baseline", pillars)):
        options = "--job", job, "--atmosphere", "applied", "--terms", "none", "--json", *more
        found = edmlink("network", lines, "--points", places, *options).json()
        assert [found["points"]["3"][key] for key in ("east", "north")] == approx(
            [-50, 450], abs=5e-5
        )
        assert "height of 100.000 m" in found["surface"]


def test_a_map_projection_goes_into_the_scale_with_a_warning(edmlink, write):
    with RESECTION[2].open() as file:
        rows = [
            (name, 4e5 + 0.9996 * float(east), 4e6 + 0.9996 * float(north), fixed)
            for name, east, north, fixed in list(csv.reader(file))[1:]
        ]
    grid = write("p.csv", table("point,east,north,fixed", rows))
    found = edmlink("network", RESECTION[0], "--points", grid, "--json")
    assert found.json()["scale_ppm"]["value"] == approx(15 - 400, abs=1)
    assert "S includes it" in found.warnings()["map-scale"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n71,", "\n17,", 'row 7: point "71" has no coordinates.\nCorrect the name'),
        ("\n71,", "\n67,", 'row 8: point "67" is listed twice'),
        ("46027,", ",", "row 8: east is empty"),
        ("56241,no", "56241,perhaps", "row 8: fixed must be yes or no"),
        ("north", "x", 'the column "north" is missing'),
        ("\n71,", "\nX,1,2,no\n71,", "do not fix X: no line"),
    ],
)
def test_a_faulty_points_table_is_refused(edmlink, write, old, new, message):
    places = write("p.csv", FREE[2].read_text().replace(old, new))
    assert message in edmlink("network", FREE[0], "--points", places).refusal()


def test_no_input_is_overwritten_and_no_output_is_half_written(edmlink, write, tmp_path):
    places = write("p.csv", FREE[2].read_text())
    refusal = edmlink("network", FREE[0], "--points", places, "--out", places, "--overwrite")
    assert "is an input" in refusal.refusal()
    taken = write("r.html", "mine")
    assert "exists" in edmlink("network", *FREE, "--out", "new.csv", "--report", taken).refusal()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.csv", "r.html"]


@settings(max_examples=25)
@given(
    st.lists(
        st.text("=+-@'\",;Aş$ x", min_size=1).map("{}x".format).map(str.strip),
        min_size=3,
        max_size=5,
        unique=True,
    ),
    st.integers(0, 99),
)
def test_written_points_read_back_with_their_covariance_in_any_order(names, seed):
    random, size = np.random.default_rng(seed), len(names)
    root = random.normal(size=(2 * size, seed % 12 + 2))
    root[:2] *= seed % 2
    places = random.uniform(0, 5e6, size) + 1j * random.uniform(-5e6, 0, size)
    written = Points(tuple(names), places, np.arange(size) == 0, root, 7)
    header, *rows = format_points(written, {}, simulated=True).splitlines()
    assert not any(cell.startswith(tuple("=+@")) for row in csv.reader(rows) for cell in row)
    read = parse_points(Source("p", "\n".join([header, *rows[:0:-1]]).encode()))
    expected = written.among(names[:0:-1])
    assert (read.points.names, read.points.dof, read.simulated) == (expected.names, 7, True)
    assert abs(read.points.places - expected.places).max() < 1e-5
    covariances = [one.root_mm @ one.root_mm.T for one in (read.points, expected)]
    assert covariances[0] == approx(covariances[1], abs=1e-3)


def test_reports_have_a_plot_and_keep_names_as_text(edmlink, write, tmp_path):
    name = "<b>$\\x$#[测"
    for source in ("epoch-1", "epoch-2", "points"):
        write(
            f"{source}.csv",
            re.sub(r"\b27,", lambda _: f"{name},", (NETWORK / f"{source}.csv").read_text()),
        )
    for n, more in ((1, ("--report", "n.html")), (2, ())):
        arguments = f"epoch-{n}.csv", "--points", "points.csv", "--out", f"{n}.csv", *more
        assert name in edmlink("network", *arguments).out
    page = (tmp_path / "n.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "&lt;b&gt;$" in page, "<b>" in page) == (2, True, False)
    assert edmlink("helmert", "1.csv", "2.csv", "--report", "h.pdf", "--json").json()["moved"] == [
        name
    ]
    assert "Moved: <b>$" in pages(tmp_path / "h.pdf")[0]
    edmlink("fit", EXAMPLES / "barometer.csv", "--sensor", "pressure", "--report", "f.html")
    assert re.search(
        "<img.*correction.pressure", (tmp_path / "f.html").read_text("utf-8"), re.DOTALL
    )


def test_serbetcis_parabola(edmlink):
    """He stops after one step, so his figures hold only to a fraction of their sigmas."""
    found = edmlink("fit", EXAMPLES / "parabola.csv", "--degree", 2, "--json").json()
    assert [one["value"] for one in found["coefficients"]] == approx(
        [5.1511, -1.4488, 0.1291], abs=1e-3
    )
    assert [one["sigma"] for one in found["coefficients"]] == approx(
        [0.085, 0.027, 0.002], abs=5e-3
    )
    residuals = [one["residual_x"] for one in found["pairs"]]
    assert residuals == approx([-0.10, 0.13, -0.05, 0.03, 0.01, 0.01, -0.02], abs=0.006)


@pytest.mark.parametrize(
    ("quantity", "degree", "true", "reads_high", "unit", "to_unit"),
    [
        ("temperature", 0, (0, 30), lambda t: 0.4 + 0 * t, "", lambda t: t),
        ("temperature", 1, (0, 30), lambda t: 0.4 - 0.03 * t, " (F)", lambda t: 1.8 * t + 32),
        (
            "pressure",
            3,
            (900, 1050),
            lambda p: 2e-4 * (p - 990) ** 2 - 1,
            " (mmHg)",
            lambda p: p / 1.333224,
        ),
    ],
)
def test_the_pasted_correction_turns_the_sensor_into_the_reference(
    edmlink, write, quantity, degree, true, reads_high, unit, to_unit
):
    true = np.linspace(*true, 12)
    shown = true + reads_high(true)
    rows = np.round([to_unit(shown), to_unit(true)], 3).T
    pairs = write("c.csv", table(f"shown{unit},reference{unit}", rows))
    printed = edmlink("fit", pairs, "--sensor", quantity, "--degree", degree).out
    pasted = '[[sensor]]\ndriver = "x"\nport = "y"\n' + printed[printed.index("correction.") :]
    job = parse_job(Source("job", pasted.encode()))
    assert with_sensor_correction(shown, quantity, "sensor 1", job) == approx(true, abs=0.007)
    found = edmlink("fit", pairs, "--sensor", quantity, "--degree", degree, "--json").json()
    coefficients = [one["value"] for one in found["coefficients"]]
    assert np.polynomial.polynomial.polyval(shown, coefficients) == approx(true, abs=0.002)


def test_the_printed_formula_has_the_digits_that_large_x_needs(edmlink):
    printed = edmlink("fit", EXAMPLES / "barometer.csv", "--degree", 4).out
    formula = " ".join(printed[printed.index("y = ") + 4 : printed.index("Term")].split())
    value = eval(formula.replace(" x", "*1000").replace("^", "**"))
    assert value == approx(1000 - 0.35, abs=0.05)


def test_a_sigma_takes_the_unit_of_its_column(edmlink, write):
    rows = [(1.8 * t + 32, t, 0.18, 0.1) for t in range(8)]
    pairs = write("c.csv", table("x (F),y,sigma_x (F),sigma_y", rows))
    found = edmlink("fit", pairs, "--sensor", "temperature", "--degree", 0, "--json").json()
    assert found["coefficients"][0]["sigma"] == approx(0.1 * (2 / 8) ** 0.5)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y\n1,2\n2,3", "", "Too few points: 2"),
        ("x,y\n1,2\n1,3\n1,4", "", "different values of x"),
        ("x,y\n1,2\n2,\n3,4", "", "row 3: y is empty"),
        ("x,y\n1,2\n2,3\n3,4", "--sigma-y 1", "give --sigma-x"),
        ("x,y\n1,2\n2,3\n3,4", "--outliers baarda", "needs the sigmas"),
        ("x,y\n1,2\n2,3\n3,4", "--degree 99", "from 0 to 8"),
        ("x,y\n1,0\n2,0\n3,0", "--sigma-x 1 --sigma-y 0", "does not converge"),
        ("x,y,sigma_x,sigma_y\n1,2,1,1\n2,3,0,0\n3,4,1,1", "", "row 3: a sigma"),
        ("x (m),y,sigma_x (mm)\n1,2,1\n2,3,1\n3,4,1", "", "in the unit of x"),
        ("x,y\n29,990\n30,1000\n31,1010", "--sensor pressure", "row 2: x is 29 hPa"),
        ("x,y\n750,1000\n760,1013\n770,1027", "--sensor pressure", "unit of each column"),
        pytest.param("x,y" + "\n1,2" * (MOST_POINTS + 1), "", "the limit is", id="large"),
    ],
)
def test_a_fit_that_cannot_be_done_says_why(edmlink, write, text, options, message):
    assert message in edmlink("fit", write("f.csv", text), *options.split()).refusal()


@pytest.mark.parametrize(
    "rows", ["1,0\n2,0\n3,0\n4,0", "1,3\n2,5\n3,7\n4,9", "0,1e9\n1e-6,2e9\n2e-6,3.1e9"]
)
def test_perfect_and_steep_lines_give_valid_output(edmlink, write, rows):
    pairs = write("f.csv", f"x,y\n{rows}")
    assert json.loads(edmlink("fit", pairs, "--json").out)["rejected_rows"] == []
    assert "y = " in edmlink("fit", pairs).out


def test_half_of_the_correlations_is_refused(edmlink, tmp_path, write):
    edmlink("network", *FREE, "--out", "1.csv")
    cut = write("2.csv", re.sub(r",[^,]*\n", "\n", (tmp_path / "1.csv").read_text("utf-8")))
    assert "row 2: a shared column" in edmlink("helmert", "1.csv", cut).refusal()
