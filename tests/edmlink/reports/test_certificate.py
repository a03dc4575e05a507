"""The certificate, as a PDF reader and a real browser see it."""

import hashlib

import pytest
from PIL import Image

import edmlink as library
from edmlink.api.result import assessment_of
from edmlink.demo import campaign
from edmlink.demo.campaign import demo_instrument, run_campaign
from edmlink.pipeline.adjust.adjustment import calibrate_survey
from edmlink.pipeline.adjust.options import Options
from edmlink.pipeline.load.inputs import load_survey
from edmlink.reports.certificate.checklist import still_to_add
from edmlink.reports.certificate.document import certificate, write_report
from tests.chromium import chromium_page, needs_chromium
from tests.edmlink.reports.pdfs import pages
from tests.support import EXAMPLES, ROOT

TURKISH = "Işık Ölçüm Laboratuvarı, İğneada Şubesi"
SCRIPT, IMPORT = "<script>alert(1)</script>", "#import *x* $y$"
JOB = f"""
[instrument]
model = "Wild DI3"
serial_number = 41182
prism = "GDR 11"
prism_constant_mm = 0
[baseline]
name = "Ankara"
[laboratory]
name = "{TURKISH}"
logo = "logo.png"
[certificate]
remarks = '{SCRIPT} {IMPORT}'
date = 2026-05-31
"""


@pytest.fixture
def report(edmlink, write, tmp_path):
    """Ankara's survey, with awkward names."""
    Image.new("RGB", (1200, 100), "navy").save(tmp_path / "logo.png")
    text = (EXAMPLES / "ankara.csv").read_text().replace("0+040", SCRIPT).replace("0+000", IMPORT)
    table, job = write("t.csv", text), write("j.toml", JOB)
    return lambda *options: edmlink("calibrate", table, "--job", job, "--report", *options)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("demo"), demo_instrument(1, 200, measure_s=0.5), 3)


def test_page_one_of_the_pdf_has_what_a_client_needs(report, tmp_path):
    assert report("c.pdf", "--json").json()["date"] == "2026-05-31"
    front, *rest = pages(tmp_path / "c.pdf")
    wanted = [TURKISH, SCRIPT, IMPORT, "Wild DI3", "41182", "GDR 11", "Ankara", "2026-05-31"]
    wanted += ["true distance = D - 2.6 mm", "reads 2.6 mm too long", "PASS", "Approved by"]
    assert [text for text in wanted if text not in front] == []
    evidence = " ".join(rest)
    assert f"{IMPORT} to {SCRIPT}: 20.4 mm too long" in evidence
    assert hashlib.sha256((tmp_path / "t.csv").read_bytes()).hexdigest() in evidence
    assert "--weights budget --outliers search" in evidence
    assert not any(
        word in (front + evidence).lower() for word in ("accredit", "17025", "simulated")
    )


@needs_chromium
def test_the_html_in_a_browser(report, tmp_path):
    assert report("c.html").code == 0
    address, events = (tmp_path / "c.html").as_uri(), []
    with chromium_page(offline=True) as page:
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.goto(address)
        assert [event for event in events if not event.startswith("data:")] == [address]
        assert page.locator("script").count() == 0
        front = page.inner_text("#front")
        assert [text for text in (TURKISH, SCRIPT, "D - 2.6 mm") if text not in front] == []
        assert f"{IMPORT} to {SCRIPT}" in page.inner_text("#evidence")
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
        page.pdf(path=tmp_path / "printed.pdf", prefer_css_page_size=True)
        page.set_viewport_size({"width": 380, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert "Approved by" in pages(tmp_path / "printed.pdf")[0]


def test_a_simulated_session_is_marked_on_every_page(session, tmp_path, edmlink):
    write_report(calibrate_survey(load_survey(session), Options()), tmp_path / "c.pdf")
    found = pages(tmp_path / "c.pdf")
    assert ["SIMULATED" in page for page in found] == [True] * len(found)
    assert "hPa" in found[0]
    assert still_to_add(assessment_of(library.calibrate(session))) == []
    assert hashlib.sha256(edmlink("export", session).out.encode()).hexdigest() in found[-1]


def test_a_logo_is_read_only_from_a_job_that_the_user_names(tmp_path, write, monkeypatch):
    from edmlink.pipeline.assess.verdicts import assess

    Image.new("RGB", (9, 9)).save(tmp_path / "logo.png")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        campaign, "_JOB", campaign._JOB.replace("[laboratory]", '[laboratory]\nlogo = "logo.png"')
    )
    recorded = run_campaign(tmp_path, demo_instrument(1, 200, measure_s=0.5), 1)
    assert load_survey(recorded).job.laboratory.logo == "logo.png"
    assert load_survey(recorded).logo is None
    assert load_survey(recorded, write("other.toml", '[laboratory]\nname = "x"')).logo is None
    named = load_survey(recorded, tmp_path / "job.toml")
    assert certificate(assess(calibrate_survey(named, Options()))).logo.startswith(b"\x89PNG")


def test_a_report_replaces_nothing_and_is_never_half_written(report, write, tmp_path):
    kept = write("c.html", "signed")
    before = set(tmp_path.iterdir())
    assert "--overwrite" in report("c.html").refusal()
    assert "no such folder" in report("missing/c.html").refusal()
    assert report("c.docx").code == 2
    logo = (tmp_path / "logo.png").read_bytes()
    write("logo.png", "<svg/>")
    assert "PNG or JPEG" in report("c.html", "--overwrite").refusal()
    assert (set(tmp_path.iterdir()), kept.read_text()) == (before, "signed")
    write("logo.png", logo)
    assert report("c.html", "--overwrite").code == 0
    assert kept.read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


def test_the_history_as_a_pdf(edmlink, tmp_path):
    stored = ROOT / "tests" / "data" / "result-format-1.json"
    assert edmlink("history", stored, stored, "--report", "h.pdf").code == 0
    assert "-0.74" in pages(tmp_path / "h.pdf")[0]
