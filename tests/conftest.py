import compileall
import gc
import json
import os
import sys
from dataclasses import dataclass
from functools import cache

import pytest
import typer
from hypothesis import settings

from edmlink.cli import main
from edmlink.cli.app import build_app

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile the source once, as pip would. Many tests start a process that imports it."""
    if not hasattr(session.config, "workerinput"):
        for package in ("calibration", "drivers", "edmlink"):
            compileall.compile_dir(session.config.rootpath / package, quiet=2)


@pytest.fixture(scope="session", autouse=True)
def processes_without_pandas(tmp_path_factory):
    """Hide pandas from the processes that tests start, as in a user's installation.

    Only statsmodels brings it, but sqlite-utils would load it, for a quarter of each start.
    """
    folder = tmp_path_factory.mktemp("hidden")
    (folder / "pandas.py").write_text("raise ImportError")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a simulated device or a browser."""
    return min((os.cpu_count() or 1) + 1, 8)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector off the modules and tests, which are millions of objects."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()


def pytest_collection_modifyitems(items):
    """Start the longest tests first, or one worker would finish them alone."""
    items.sort(key=lambda item: item.path.name not in ("test_tutorials.py", "test_browser.py"))


@dataclass
class Outcome:
    code: int
    out: str
    error: str

    def json(self):
        assert self.code == 0, self.error
        return json.loads(self.out)

    def warnings(self):
        return {one["code"]: one["message"] for one in self.json()["warnings"]}

    def refusal(self):
        assert (self.code, self.out) == (1, "")
        return self.error


@cache
def _program(*first_word):
    """Return the program for one command. Typer would build it again for every call."""
    return typer.main.get_command(build_app(first_word))


@pytest.fixture
def edmlink(monkeypatch, capsys, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("edmlink.cli.app.build_app", lambda words: _program(*words[:1]))

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["edmlink", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, error = capsys.readouterr()
        code = stop.value.code
        return Outcome(1, out, code) if isinstance(code, str) else Outcome(code or 0, out, error)

    return run


@pytest.fixture
def bench(tmp_path):
    from tests.bench import Bench  # here, since the process that starts the workers needs none

    return Bench(tmp_path)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
