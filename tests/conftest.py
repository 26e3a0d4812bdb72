import shutil

import pytest
from hypothesis import HealthCheck, settings

import reportgen
import reportgen.report.formats.drawing  # Loaded once, and not in new processes for each command.
from tests.support import ROOT, SPECS, Project, quietly

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def tmp_path(tmp_path_factory):
    """pytest's own is named after the test, so a message that holds a path would have the test's words in it."""
    return tmp_path_factory.mktemp("t")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture
def add_builtin_macro(tmp_path_factory, monkeypatch):
    """Adds to a copy of the built-in templates, as a developer adds to the originals."""
    root = tmp_path_factory.mktemp("shipped")
    shutil.copytree(ROOT / "templates", root / "templates")
    monkeypatch.setattr("reportgen.report.prose.templates.shipped", root.joinpath)

    def add(file, macro):
        with (root / "templates" / "text" / file).open("a", encoding="utf-8") as stream:
            stream.write(macro)

    return add


@pytest.fixture(scope="session")
def star():
    return quietly(reportgen.run, SPECS / "star.yaml")


@pytest.fixture(scope="session")
def event_study():
    return quietly(reportgen.run, SPECS / "event-study.yaml")


def pytest_addoption(parser):
    parser.addoption("--update-snapshots", action="store_true", help="Rewrite tests/snapshots from this code's output.")
