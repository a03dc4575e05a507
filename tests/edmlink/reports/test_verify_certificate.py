"""A PDF certificate proves itself, and `verify` names what was changed in it."""

import json
import re
import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.annotations import FreeText
from pypdfium2 import PdfDocument

import edmlink as library
from edmlink import limits
from edmlink.files.exact_table import format_exactly, parse_exactly
from edmlink.reports import render
from edmlink.reports.content import Report
from edmlink.tools.verify import certificate as verifying
from tests.edmlink.reports.pdfs import attachments, pages, with_attachment, with_misprint
from tests.support import EXAMPLES, FORMAT_1

ANKARA, CERTIFY = EXAMPLES / "ankara.csv", EXAMPLES / "certify"
ON_CERTIFIED = {"job": CERTIFY / "job.toml", "baseline": CERTIFY / "certified.csv"}
pytestmark = pytest.mark.usefixtures("without_plots")


@pytest.fixture(scope="module")
def issued(tmp_path_factory, without_plots):
    path = tmp_path_factory.mktemp("issued") / "c.pdf"
    library.calibrate(CERTIFY / "instrument.csv", report=path, **ON_CERTIFIED)
    return path


@pytest.fixture(scope="module", autouse=True)
def each_page_read_once():
    """Reading a page's text is slow, and most forgeries leave most pages as they were."""
    read, known = PageObject.extract_text, {}

    def remembered(page):
        drawn = page.get_contents().get_data()
        return known.get(drawn) or known.setdefault(drawn, read(page))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PageObject, "extract_text", remembered)
        yield


def in_first_row(column, change):
    def rewrite(text):
        head, first, *rest = (line.split(",") for line in text.split("\n"))
        place = head.index(column)
        first[place] = repr(float(first[place]) + change)
        return "\n".join(map(",".join, [head, first, *rest]))

    return rewrite


def test_it_is_archival_and_agrees_with_itself(edmlink, issued):
    metadata = PdfReader(issued).xmp_metadata
    assert (metadata.pdfaid_part, metadata.pdfaid_conformance) == ("3", "B")
    carried = attachments(issued)
    assert {"result.json", "readings.csv", "job.toml", "baseline.csv"} < carried.keys()
    outcome = edmlink("verify", issued)
    assert (outcome.code, "not who made the record" in outcome.out) == (0, True)
    assert all(re.search("record ([0-9a-f]{16})", page)[1] in outcome.out for page in pages(issued))


def test_its_tables_are_ordinary_inputs(edmlink, write, issued):
    carried = {name: write(name, content) for name, content in attachments(issued).items()}
    again = edmlink("calibrate", "readings.csv", "--job", "job.toml", "--json").json()
    stated = json.loads(carried["result.json"].read_text())
    assert again["scale_ppm"]["value"] == pytest.approx(stated["scale_ppm"]["value"], abs=0.002)


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("readings.csv", in_first_row("slope_distance", 0.0002), "In set 1, "),
        ("readings.csv", in_first_row("temperature", 3), "The zero offset"),
        ("readings.csv", lambda text: text.rsplit("\n", 2)[0] + "\n", "readings is"),
        ("readings.csv", lambda text: "nonsense", "cannot be computed again"),
        ("baseline.csv", in_first_row("distance", 0.0002), "The scale"),
        ("job.toml", lambda text: text.replace("co2_ppm = 420", "co2_ppm = 900"), "The scale"),
        (
            "result.json",
            lambda text: re.sub(r'"value": [^,]*', '"value": 0.25', text, count=1),
            "The zero offset (zero_offset_mm) is 0.25 in the attached result",
        ),
    ],
    ids=["reading", "weather", "row", "garbage", "pillar", "job", "result"],
)
def test_a_changed_attachment_is_named(edmlink, issued, name, change, named):
    message = edmlink("verify", with_attachment(issued, name, change)).refusal()
    assert f"The attachment {name} has been changed" in message
    assert named in message


def test_a_changed_page_is_named(edmlink, issued):
    zero = re.search(r"Zero offset K \(mm\) [-+](\S+)", pages(issued)[0])[1]
    message = edmlink("verify", with_misprint(issued, 1, zero, "5.00")).refusal()
    assert re.search(rf'Page 1 prints "[^"]*5\.00.*should print "[^"]*{zero}', message)
    with closing(PdfDocument(issued)) as short:
        short.del_page(2)
        short.save("short.pdf")
    assert "does not bear" in edmlink("verify", "short.pdf").refusal()
    stamped = PdfWriter(clone_from=issued)
    stamped.add_annotation(1, FreeText(text="PASS", rect=(50, 50, 90, 70)))
    stamped.write("stamped.pdf")
    assert "Page 2 has a note" in edmlink("verify", "stamped.pdf").refusal()


def test_a_result_that_its_readings_do_not_give_is_found_though_every_checksum_holds(
    edmlink, tmp_path
):
    result = library.calibrate(ANKARA)
    loaded = result._assessment.loaded
    longer = replace(
        loaded.readings, horizontal_distance=loaded.readings.horizontal_distance + 0.002
    )
    result._assessment = replace(result._assessment, loaded=replace(loaded, readings=longer))
    result.write_report("c.pdf")
    found = json.loads(edmlink("verify", "c.pdf", "--json").out)
    assert (found["agrees"], found["outcome"]) == (False, "altered")
    assert re.match(r"The zero offset .* is -2\.55.* give -4\.55", found["differences"][0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verifying, "__version__", "9.0")
        assert "no sign of a change" in edmlink("verify", "c.pdf").refusal()


def test_another_version_is_told_from_a_change(edmlink, issued, monkeypatch):
    monkeypatch.setattr(verifying, "__version__", "9.0")
    assert "and this is 9.0" in edmlink("verify", issued).out
    forged = with_misprint(issued, 1, "95", "99")
    assert "does NOT agree" in edmlink("verify", forged).refusal()


@pytest.mark.parametrize(
    ("title", "footer", "said"),
    [
        ("Calibration certificate", f"edmlink 0.1.0, input {'a' * 16}", "an older edmlink"),
        ("Calibration certificate", f"edmlink 0.1.0, input {'a' * 16}, record 1", "has lost"),
        ("A letter", "", "not a calibration certificate"),
    ],
)
def test_a_pdf_without_a_record_is_explained(edmlink, write, title, footer, said):
    path = write("c.pdf", render.pdf(Report(title, [], None, None, footer, [], [], [])))
    assert said in edmlink("verify", path).refusal()
    assert said in edmlink("history", path).refusal()


def test_bad_files_are_refused_and_nothing_is_written(
    edmlink, write, issued, monkeypatch, tmp_path
):
    assert "damaged" in edmlink("verify", write("cut.pdf", issued.read_bytes()[:9000])).refusal()
    assert "neither a PDF" in edmlink("verify", ANKARA).refusal()
    locked = PdfWriter(clone_from=issued)
    locked.encrypt("secret")
    locked.write("locked.pdf")
    assert "password" in edmlink("verify", "locked.pdf").refusal()
    for limit in ("PDF_BYTES", "PDF_UNPACKED_BYTES", "PDF_PAGE_BYTES", "PDF_PAGES"):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 2 if limit == "PDF_PAGES" else 5000)
            assert "beyond the limit" in edmlink("verify", issued).refusal()
    assert {one.name for one in tmp_path.iterdir()} == {"cut.pdf", "locked.pdf"}


def test_other_commands_take_the_pdf_as_a_result(edmlink, write, issued):
    stated = json.loads(attachments(issued)["result.json"])["zero_offset_mm"]["value"]
    (traced,) = edmlink("history", issued, "--json").json()["results"]
    assert traced["zero_offset_mm"]["value"] == stated
    field = write("field.csv", "from,to,horizontal_distance\nA,B,100")
    assert edmlink("apply", issued, field).code == 0
    forged = with_attachment(issued, "result.json", lambda text: text + " ")
    assert "was changed" in edmlink("apply", forged, field).refusal()


def test_every_kind_of_input_and_option_is_carried_and_no_folder(edmlink, issued, tmp_path):
    (folder := tmp_path / "My Documents" / "private").mkdir(parents=True)
    head, *rows = (CERTIFY / "instrument.csv").read_text().splitlines(keepends=True)
    for day, part in (("monday", rows[:50]), ("tuesday", rows[50:])):
        (folder / day).mkdir()
        (folder / day / "r.csv").write_text(head + "".join(part))
    for source in (issued, CERTIFY / "certified.csv", FORMAT_1):
        shutil.copy(source, folder)
    (job := folder / "job.toml").write_text(
        (CERTIFY / "job.toml").read_text()
        + '\n[certificate]\nclient = "شركة المساحة 12 (ش) 測量 \U0001f4d0"\npaper = "letter"\n'
        + '[[amendment]]\ninput = "tuesday/r.csv"\nrow = 3\ntemperature = 11\n'
        + 'reason = "=\\u00a0Misread"',
        encoding="utf-8",
    )
    (sensors := folder / "sensors.toml").write_text(
        f"[[sensor]]\ndriver = 'vaisala'\nport = '{folder}'\ncorrection.temperature = 0.4"
    )
    earlier, days = folder / "c.pdf", [folder / day / "r.csv" for day in ("monday", "tuesday")]
    options = "--job", job, "--baseline", folder / "certified.csv", "--compare", earlier
    options += "--prior", f"scale={earlier}", "--exclude-set", 2, "--at", 100, "--wanted-mm", 1
    for arguments in (
        ("calibrate", *days, *options),
        ("calibrate", folder / FORMAT_1.name, "--job", sensors),
        ("rail", EXAMPLES / "rail-di3.csv", "--unit-length", 10, "--exclude-set", 1),
    ):
        assert edmlink(*arguments, "--report", "out.pdf", "--overwrite").error == ""
        carried = b"".join(attachments("out.pdf").values()).decode()
        assert re.findall("private|monday|tuesday|examples", carried) == []
        assert edmlink("verify", "out.pdf").error == ""


def test_the_job_can_keep_the_inputs_out(edmlink, write):
    job = write("job.toml", "[certificate]\nattach_inputs = false")
    assert edmlink("calibrate", ANKARA, "--job", job, "--report", "c.pdf").code == 0
    assert attachments("c.pdf").keys() == {"result.json", "record.json"}
    assert "without its readings" in edmlink("verify", "c.pdf").refusal()


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.floats(allow_infinity=False), st.text(st.characters(codec="utf-8"))),
        min_size=1,
    )
)
def test_a_carried_table_reads_back_to_the_last_bit(rows):
    numbers, names = zip(*rows, (1.0, "last"), strict=True)
    columns = {"row": np.arange(len(names)), "x": np.array(numbers), "n": np.array(names, object)}
    read = parse_exactly(format_exactly(columns), ["n"], ["row"], 1000)
    np.testing.assert_array_equal(read["x"], numbers)
    assert read["n"].tolist() == list(names)


def test_a_certificate_of_the_first_format_still_opens(edmlink, monkeypatch):
    kept = FORMAT_1.with_name("certificate-format-1.pdf")
    (traced,) = edmlink("history", kept, "--json").json()["results"]
    assert traced["zero_offset_mm"]["value"] == pytest.approx(-2.55, abs=0.005)
    monkeypatch.setattr(verifying, "__version__", "9.0")
    found = json.loads(edmlink("verify", kept, "--json").out)
    assert found["outcome"] in ("agrees", "other-version")
    assert not any("cannot be computed" in one for one in found["differences"])


def test_a_session_is_told_by_its_content(edmlink, tmp_path):
    shutil.copy(FORMAT_1, "session.pdf")
    assert edmlink("verify", "session.pdf", "--json").json()["kind"] == "session"
