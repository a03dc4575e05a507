"""The whole way from a dropped file to an issued certificate, in a real browser."""

import re
import socket
from contextlib import contextmanager
from datetime import date
from threading import Thread

from waitress.wasyncore import close_all

from edmlink.demo.campaign import demo_instrument, run_campaign
from edmlink.lab.example import example_book
from edmlink.lab.folder import Laboratory
from edmlink.office.server import listen, office_server
from tests.chromium import chromium_page, needs_chromium
from tests.edmlink.office.conftest import BOOK, PILLARS
from tests.edmlink.reports.pdfs import pages

_DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
_PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
}"""


@contextmanager
def office(folder):
    """Run the real server, and yield its address."""
    server, address = office_server(Laboratory.open(folder), 0)
    thread = Thread(target=server.run)
    thread.start()
    try:
        yield address
    finally:
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: close_all(server._map))
        thread.join()


class Visit:
    """A page in Chromium, which notes each serious fault that axe or the browser finds."""

    def __init__(self, page):
        self.page, self.faults = page, []
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda m: "Security Policy" in m.text and self.faults.append(m.text))
        page.on("dialog", lambda dialog: dialog.accept())

    def press(self, name):
        """Use a button or a link by keyboard, and wait for the page that it leads to."""
        with self.page.expect_navigation():
            self.page.locator("button, a").filter(has_text=name, visible=True).first.press("Enter")

    def audit(self, scheme="light"):
        from axe_playwright_python.sync_playwright import Axe

        self.page.emulate_media(color_scheme=scheme)
        found = Axe().run(self.page, options={"resultTypes": ["violations"], "iframes": False})
        serious = (
            v for v in found.response["violations"] if v["impact"] in ("serious", "critical")
        )
        self.faults += [(self.page.url, one["id"], one["nodes"][0]["html"]) for one in serious]
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 1280

    def download(self, path):
        with self.page.expect_download() as download:
            self.page.get_by_text("Download the PDF").click()
        download.value.save_as(path)
        return " ".join(pages(path))


def test_only_this_computer_can_connect():
    with listen(0) as listening:
        assert (listening.family, listening.getsockname()[0]) == (socket.AF_INET, "127.0.0.1")


def test_each_start_has_its_own_key_and_a_taken_port_is_explained(tmp_path, edmlink, monkeypatch):
    monkeypatch.setattr("waitress.server.BaseWSGIServer.run", lambda server: server.close())
    printed = [edmlink("office", "lab", "--no-browser").out for _ in range(2)]
    keys = {re.search(r"(?m)^http://127\.0\.0\.1:\d+/\?key=(.{32})$", one)[1] for one in printed}
    assert len(keys) == 2
    with listen(0) as taken:
        refusal = edmlink("office", "lab", "--port", taken.getsockname()[1]).refusal()
    assert "Give another --port" in refusal


@needs_chromium
def test_from_the_drop_to_certificates_that_verify(tmp_path, edmlink):
    window = {"width": 1280, "height": 720}
    with office(tmp_path / "lab") as address, chromium_page(viewport=window) as page:
        visit = Visit(page)
        visit.page.set_default_timeout(120_000)
        assert visit.page.goto(address.partition("?")[0]).status == 403
        visit.page.goto(address)
        assert "key" not in visit.page.url
        _issue_a_field_book(visit, tmp_path)
        _amend_and_reissue(visit, tmp_path)
        _issue_a_session(visit, tmp_path)
        _paste_a_sheet(visit)
    assert visit.faults == []
    for name in ("first.pdf", "second.pdf", "session.pdf"):
        assert edmlink("verify", name).code == 0


def _issue_a_field_book(visit, folder):
    """Its prism was set wrongly by 34.4 mm, which is a doubt, and its set 8 is mislabelled."""
    page, book = visit.page, example_book(date(2026, 5, 4), 1, -34.4, 1.0, slip=True)
    visit.press("Add readings")
    with page.expect_navigation():
        page.evaluate(_DROP, [["book.csv", book], ["pillars.csv", PILLARS]])
    page.get_by_label("No, its ppm was zero").check()
    visit.audit("dark")
    visit.press(re.compile("^Answer"))
    visit.press("Add an instrument")
    page.get_by_label("Model").fill("Leica TS16")
    page.wait_for_selector("[placeholder^='658']")
    page.get_by_label("Serial number").fill("77")
    visit.press("Save")
    visit.press(re.compile("^3Issue"))
    assert "open doubt" in page.inner_text("#issue")
    visit.press("Back to the review")
    page.locator("g.dot.out").first.click()
    page.get_by_role("heading", name="Set 8: 2 to 6").wait_for()
    visit.audit()
    while page.locator(".doubt").count():
        page.locator(".doubt").first.get_by_label("Reason").fill("Looked into")
        visit.press("leave it as it is")
    assert "prism constant suspect" in page.inner_text("#amendments")
    visit.press("Go on to the certificate")
    page.get_by_label("Client", exact=True).fill("Işık Ölçüm")
    visit.press("Save")
    assert "Işık Ölçüm" in page.frame_locator("iframe").locator("body").inner_text()
    visit.audit()
    visit.press("Issue certificate")
    assert "Işık Ölçüm" in visit.download(folder / "first.pdf")


def _amend_and_reissue(visit, folder):
    page, year = visit.page, date.today().year
    visit.press(re.compile("^2Review"))
    page.locator(".matrix [data-set='8']").press("Enter")
    page.get_by_text("Relabel", exact=True).press("Enter")
    page.get_by_label("Prism stood on").select_option("4")
    page.locator("#relabel-reason").fill("The prism stood on 4")
    visit.press("Relabel and compute")
    assert "21 of 21 sets used" in page.inner_text("#result")
    assert "Before:" in page.inner_text("#result")
    visit.press("Go on to the certificate")
    visit.press("Issue certificate")
    assert page.evaluate("document.activeElement.name") == "changes"
    page.keyboard.type("Set 8 was relabelled")
    visit.press("Issue certificate")
    text = visit.download(folder / "second.pdf")
    assert [one for one in (f"{year}-002", f"{year}-001", "Set 8 was rel") if one not in text] == []
    frozen = folder / "lab" / "certificates" / f"{year}-001" / "certificate.pdf"
    assert frozen.read_bytes() == (folder / "first.pdf").read_bytes()


def _issue_a_session(visit, folder):
    session = run_campaign(folder, demo_instrument(1, 200, measure_s=0.5), 2)
    visit.press("New calibration")
    with visit.page.expect_navigation():
        visit.page.set_input_files("#files", session)
    visit.press("Review the result")
    visit.press("Go on to the certificate")
    visit.press("Issue certificate")
    assert f"{date.today().year}-003" in visit.download(folder / "session.pdf")
    visit.press("Home")
    assert visit.page.locator("#recent tbody tr").count() == 2
    visit.audit("dark")


def _paste_a_sheet(visit):
    rows = [line.split(",") for line in BOOK.splitlines()[1:]]
    visit.press("New calibration")
    visit.press("Type a booking sheet")
    text = "\r\n".join("\t".join([*row[:2], *row[3:9]]) for row in rows)
    visit.page.get_by_label("Row 2, column 1").evaluate(_PASTE, text)
    visit.press("Save and read the sheet")
    assert "63 readings" in visit.page.inner_text("#read")
