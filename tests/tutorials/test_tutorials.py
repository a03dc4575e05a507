"""A reader who does what the tutorials say sees what they promise."""

import re

import pytest

from tests.chromium import chromium_page, needs_chromium
from tests.edmlink.reports.pdfs import pages
from tests.support import ROOT
from tests.tutorials.recording_walk import follow_first_recording
from tests.tutorials.steps import Step, steps_in, text_of


def assert_finds_what_was_planted(tutorial, pdf):
    """Compare the truth that the tutorial names with the certificate's figures and their ±."""
    planted = re.search(r"zero offset of (\S+) mm and a scale of (\S+) ppm", text_of(tutorial))
    first_page = pages(pdf)[0]
    for label, truth in zip(("Zero offset K", "Scale S"), planted.groups(), strict=True):
        value, u95 = re.search(rf"{label} \(\w+\)\s+(\S+)\s+(\S+)", first_page).groups()
        assert float(value) == pytest.approx(float(truth), abs=float(u95))


def test_the_steps_are_read_from_the_text():
    text = (
        "```sh edmlink office lab ``` In `lab`, pick `a` and `b` under **Files**. Type `5`, press "
        '**Save** and see "Saved". Press **n** until you read "Done". ![A page](../images/a.png)'
    )
    assert list(steps_in(text)) == [
        Step("run", "office lab", ("office", "lab")),
        Step("fill", "Files", ("a", "b")),
        Step("type", "5"),
        Step("press", "Save"),
        Step("see", "Saved"),
        Step("repeat", "Done", ("n",)),
        Step("picture", "a.png"),
    ]


def test_every_picture_is_one_that_a_tutorial_redraws():
    tutorials = (path.stem for path in ROOT.glob("docs/tutorials/*.md"))
    steps = (step for name in tutorials for step in steps_in(text_of(name)))
    redrawn = {step.words for step in steps if step.kind == "picture"}
    assert {path.name for path in ROOT.glob("docs/images/*")} == redrawn


@needs_chromium
def test_the_first_certificate(tmp_path):
    from tests.tutorials.office_walk import follow_first_certificate

    with chromium_page() as page:
        pdf = follow_first_certificate(page, tmp_path)
    assert_finds_what_was_planted("first-certificate", pdf)
    text = " ".join(pages(pdf))
    typed = ("The adapter is 0.235 m high", "Example client", "Example laboratory", "Leica GPR1")
    assert [one for one in (*typed, "2026-05-04") if one not in text] == []


def test_the_first_recording(tmp_path, edmlink):
    command, seen = follow_first_recording(tmp_path)
    assert seen.words in edmlink(*command.values).out
    assert_finds_what_was_planted("first-recording", command.values[-1])
