"""Loads the user's inputs, job and baseline as one survey."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from edmlink.files import instruments
from edmlink.files.options import NO_OPTIONS, InputOptions, parse_code_page, parse_time_zone
from edmlink.files.rail_table import is_rail, parse_rail
from edmlink.files.source import Source, is_database
from edmlink.messages import UserError
from edmlink.pipeline.load.file_survey import file_surveys
from edmlink.pipeline.load.measuring_modes import with_measuring_modes
from edmlink.pipeline.load.pillar_names import require_stations, with_pillar_names
from edmlink.pipeline.load.row_order import with_iso_times, with_set_numbers
from edmlink.survey.job import Job
from edmlink.survey.pillars import Baseline
from edmlink.survey.readings import Survey

Inputs: TypeAlias = Path | Sequence[Path]


class _Setting(NamedTuple):
    """The job, the baseline and the options that all inputs are read with."""

    job_source: Source | None
    job: Job
    baseline: Baseline | None
    options: InputOptions
    logo: Path | None


def load_survey(
    inputs: Inputs,
    job_path: Path | None = None,
    baseline_path: Path | None = None,
    options: InputOptions = NO_OPTIONS,
) -> Survey:
    """Load readings between pillars, each with its station and its set, and amend them."""
    return _between_pillars(_paths(inputs), _setting(job_path, baseline_path, options))


def load_shots(
    inputs: Inputs, job_path: Path | None, baseline_path: Path | None, options: InputOptions
) -> Survey:
    """Load readings to any point, with or without a station, and amend them."""
    setting = _setting(job_path, baseline_path, options)
    return _amended(_shots(_paths(inputs), setting), setting.options)


def load_rail(
    inputs: Inputs,
    job_path: Path | None,
    baseline_path: Path | None,
    options: InputOptions = NO_OPTIONS,
) -> Survey:
    """Load rail tables, or any readings whose baseline table gives the marks' distances."""
    paths, setting = _paths(inputs), _setting(job_path, baseline_path, options)
    tables = [table for path in paths if (table := _rail_table(path, setting))]
    if len(tables) == len(paths):
        from edmlink.pipeline.load.several_inputs import joined_rails

        survey = with_set_numbers(joined_rails(tables))
        return replace(_amended(survey, setting.options), logo=setting.logo)
    survey = _between_pillars(paths, setting)
    if survey.baseline is None or survey.baseline.distance_m is None:
        raise UserError(
            f"{survey.source}: a rail needs known distances. Give the columns known_distance and "
            "measured_distance, or a --baseline table with the column distance."
        )
    return replace(survey, rail=True)


def _paths(inputs: Inputs) -> list[Path]:
    return [inputs] if isinstance(inputs, Path) else list(inputs)


def _setting(job_path: Path | None, baseline_path: Path | None, options: InputOptions) -> _Setting:
    """Read the job and the baseline. Only a job file that the user names can open other files."""
    if not (job_path or baseline_path):
        return _Setting(None, Job(), None, options, None)
    from edmlink.files.baselines.pillar_table import parse_baseline
    from edmlink.files.job_file import baseline_source, named_path, parse_job

    job_source = Source.read(job_path, options) if job_path else None
    job, logo = parse_job(job_source) if job_source else Job(), None
    if job_path:
        options = _with_job_options(options, job, job_path)
        logo = named_path(job_path, job.laboratory.logo) if job.laboratory.logo else None
    pillars = Source.read(baseline_path, options.aside()) if baseline_path else None
    if pillars is None and job_path:
        pillars = baseline_source(job_path, job, options.aside())
    return _Setting(job_source, job, parse_baseline(pillars) if pillars else None, options, logo)


def _with_job_options(options: InputOptions, job: Job, job_path: Path) -> InputOptions:
    """Fill in the options that were not given from the job's [input] section."""
    from edmlink.files.job_file import named_path

    parsers: dict[str, Any] = {
        "encoding": parse_code_page,
        "time_zone": parse_time_zone,
        "weather_time_zone": parse_time_zone,
        "weather": lambda names: tuple(named_path(job_path, name) for name in names),
    }
    stated: dict[str, Any] = {}
    for one in fields(options):
        value = getattr(job.input, one.name, None)
        if value is not None and getattr(options, one.name) == one.default:
            value = (value,) if one.default == () and isinstance(value, str) else value
            try:
                stated[one.name] = parsers[one.name](value) if one.name in parsers else value
            except ValueError as error:
                raise UserError(f"{job_path}, [input] {one.name}: {error}") from None
    return replace(options, **stated)


def _between_pillars(paths: list[Path], setting: _Setting) -> Survey:
    survey = _amended(with_set_numbers(_shots(paths, setting)), setting.options)
    require_stations(survey)
    return with_measuring_modes(survey)


def _shots(paths: list[Path], setting: _Setting) -> Survey:
    """Read the inputs, name their pillars and join any logged weather."""
    options = setting.options
    parts = [part for path in paths for part in _parts_of(path, setting)]
    survey = parts[0]
    if parts[1:]:
        from edmlink.pipeline.load.several_inputs import joined

        survey, options = joined(parts, setting.job, options.station), replace(options, station=())
        survey = replace(survey, source=" + ".join(map(str, paths)))  # a workbook is named once
    if not survey.recorded or options.station or options.pillar or options.only_pillars:
        survey = with_pillar_names(survey, options)
    if options.weather or options.humidity is not None:
        from edmlink.pipeline.load.logged_weather import with_humidity, with_logged_weather

        if options.weather:
            survey = with_logged_weather(survey, options)
        if options.humidity is not None:
            survey = with_humidity(survey, options.humidity)
    return replace(survey, logo=setting.logo)


def _parts_of(path: Path, setting: _Setting) -> list[Survey]:
    """Read a session, a table or an instrument's file. The content decides, not the extension."""
    if not is_database(path):
        parts = file_surveys(Source.read(path, setting.options), setting.job, setting.baseline)
        return [with_iso_times(part, setting.options.dates) for part in parts]
    from edmlink.store.reader import open_session
    from edmlink.store.session_survey import session_survey

    with open_session(path) as session:
        return [session_survey(session, setting.job_source, setting.baseline)]


def _rail_table(path: Path, setting: _Setting) -> Survey | None:
    """Read a table of known and measured distances, if that is what the file is."""
    if is_database(path) or setting.options.station:
        return None
    source = Source.read(path, setting.options)
    if instruments.is_instrument_file(source) or not is_rail(source):
        return None
    readings, marks = parse_rail(source)
    survey = Survey(str(path), readings, setting.job, marks, rail=True, file_sha256=source.sha256())
    return with_iso_times(survey, setting.options.dates)


def _amended(survey: Survey, options: InputOptions) -> Survey:
    if not (survey.job.amendment or options.exclude_set or options.exclude_pillar):
        return survey
    from edmlink.pipeline.load.amendments import with_amendments

    return with_amendments(survey, options)
