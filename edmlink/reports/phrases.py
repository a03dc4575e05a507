"""A result in words, the same in every view. Only characters that Windows-1252 has are used."""

from collections.abc import Iterator
from typing import NamedTuple

from calibration.outliers import Rejection
from calibration.result import Calibration
from calibration.significance import Estimate
from edmlink.messages import count
from edmlink.pipeline.calibrate import Result

_TEST_NAMES = {"baarda": "Baarda's test", "pope": "Pope's test"}


class Term(NamedTuple):
    label: str
    estimate: Estimate
    unit: str
    factor: str
    """What it multiplies in the formula."""


def terms(calibration: Calibration) -> Iterator[Term]:
    if calibration.zero_offset_mm:
        yield Term("Zero offset K", calibration.zero_offset_mm, "mm", "")
    if calibration.scale_ppm:
        yield Term("Scale S", calibration.scale_ppm, "ppm", " × D")
    for harmonic in calibration.cyclic:
        phase = f"({360 * harmonic.order}° × d / {calibration.unit_length_m:g} m)"
        for name, estimate in (("cos", harmonic.cos_mm), ("sin", harmonic.sin_mm)):
            yield Term(f"Cyclic {harmonic.order}, {name}", estimate, "mm", f" × {name}{phase}")


def formula_parts(calibration: Calibration) -> list[str]:
    return [
        f"{'-' if term.estimate.value < 0 else '+'} {abs(term.estimate.value):.2f} {term.unit}"
        f"{term.factor}"
        for term in terms(calibration)
    ]


def formula(calibration: Calibration) -> str:
    return " ".join(["true distance = D", *formula_parts(calibration)])


def sign_in_words(calibration: Calibration) -> Iterator[str]:
    """Which way the zero offset and the scale go."""
    for estimate, name, amount in (
        (calibration.zero_offset_mm, "Zero offset", "mm"),
        (calibration.scale_ppm, "Scale", "mm per km"),
    ):
        if estimate:
            reads, action = ("long", "subtract") if estimate.value < 0 else ("short", "add")
            size = f"{abs(estimate.value):.2f} {amount}"
            yield f"{name}: the instrument reads too {reads}, so {action} {size}."


def subject(result: Result) -> str:
    """What the zero offset belongs to."""
    instrument, constant = result.survey.job.instrument, result.prism_constant_mm
    parts = (
        instrument.model or "Instrument not named",
        instrument.serial_number and f"serial number {instrument.serial_number}",
        instrument.prism or "prism not named",
        "prism constant " + ("not stated" if constant is None else f"{constant:g} mm"),
    )
    return ", ".join(str(part) for part in parts if part)


def left_out(result: Result) -> Iterator[str]:
    """Every set and reading that is not in the result, and why."""
    used = result.used
    for one in result.calibration.sets:
        if one.rejection:
            way = "long" if one.residual_mm > 0 else "short"
            yield (
                f"{one.from_pillar} to {one.to_pillar}: {abs(one.residual_mm):.1f} mm too {way} "
                f"beside the other lines {_by(one.rejection)}"
            )
    for stray in result.calibration.rejected_readings:
        yield (
            f"{used.from_pillar[stray.index]} to {used.to_pillar[stray.index]}, "
            f"{result.survey.place(used.row[stray.index])}: strays from its set {_by(stray)}"
        )
    for x in result.excluded:
        yield f"{x.from_pillar} to {x.to_pillar}, {count(x.readings, 'reading')}: {x.reason}"


def _by(test: Rejection) -> str:
    return f"({_TEST_NAMES[test.test]}: {test.statistic:.2f}, limit {test.critical:.2f})."
