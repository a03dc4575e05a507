"""Any input as a survey. The content decides what it is, not the extension."""

from pathlib import Path

from edmlink.files.baseline_table import parse_baseline
from edmlink.files.job_file import baseline_source, parse_job
from edmlink.files.readings_table import parse_readings
from edmlink.files.source import Source, is_database
from edmlink.job import Job
from edmlink.survey import Survey


def load_survey(
    path: Path, job_path: Path | None = None, baseline_path: Path | None = None
) -> Survey:
    job_source = Source.read(job_path) if job_path else None
    job = parse_job(job_source) if job_source else Job()
    table = Source.read(baseline_path) if baseline_path else None
    if table is None and job_path:
        table = baseline_source(job_path, job)
    baseline = parse_baseline(table) if table else None
    if not is_database(path):
        return Survey(str(path), parse_readings(Source.read(path)), job, baseline)

    from edmlink.store.reader import open_session  # sqlite-utils is slow to import
    from edmlink.store.survey import session_survey

    with open_session(path) as session:
        return session_survey(session, job_source, baseline)
