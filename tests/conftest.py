import logging
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hydrobridge.notes import Progress
from hydrobridge_cli.main import main
from processes import OFFLINE, free_port, installed, is_listening, running, wait_for

os.environ.setdefault("DO_NOT_TRACK", "1")
# Compiling xugrid, an oracle, takes far longer than its small tasks here.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public sample files are not in ../shared/data")
    return PUBLIC_DATA


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, tmp_path_factory, monkeypatch):
    """Every test works in an empty folder, with an empty cache and no properties to hide."""
    monkeypatch.setattr("hydrobridge.notes._secrets", {})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYDROBRIDGE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def tiny_blocks(monkeypatch):
    """One time step in each block, and one block in memory at a time."""
    monkeypatch.setattr("hydrobridge.netcdf.blocks.BLOCK_BYTES", 1)
    monkeypatch.setattr("hydrobridge.series.blocks.RESULT_BYTES", 1)
    monkeypatch.setattr("hydrobridge.formats.meshes.extraction.KEPT_BYTES", 1)


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """The command, in this process. A single text is split at its spaces."""
    logger = logging.getLogger("hydrobridge")
    for name in ("handlers", "level", "propagate"):
        monkeypatch.setattr(logger, name, getattr(logger, name))
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    monkeypatch.setattr(Progress, "shown", Progress.shown)
    on_terminate = signal.getsignal(signal.SIGTERM)

    def run(line, *more):
        with pytest.raises(SystemExit) as exit_:
            main([*line.split(), *map(str, more)])
        return Result(exit_.value.code or 0, *capsys.readouterr())

    yield run
    signal.signal(signal.SIGTERM, on_terminate)


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The address of a real `prefect server start`."""
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    address = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, *f"-m prefect server start --host 127.0.0.1 --port {port}".split()]
    settings = OFFLINE | {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": address,
        # Else it copies its pages into site-packages, and on Windows hangs if that is read-only.
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    with running(command, home / "log", **settings):
        wait_for(lambda: is_listening(port))
        yield address


@pytest.fixture
def prefect_api(prefect_server, monkeypatch):
    """Flows in this process and in its children use that server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with temporary_settings({PREFECT_API_URL: prefect_server}):
        yield prefect_server


@pytest.fixture(scope="session")
def plugin_environment(tmp_path_factory):
    source = Path(__file__).with_name("example_plugin")
    return installed(source, tmp_path_factory.mktemp("site"))


@pytest.fixture
def with_plugin(plugin_environment, monkeypatch):
    """Processes that the test starts find the example plugin."""
    monkeypatch.setenv("PYTHONPATH", plugin_environment["PYTHONPATH"])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A logged file name that is not text would end the worker that sends the report."""
    report = yield
    report.sections = [
        (title, text.encode("utf-8", "backslashreplace").decode("utf-8"))
        for title, text in report.sections
    ]
    return report
