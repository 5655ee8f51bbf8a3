import os
import subprocess
import sys
from pathlib import Path

import pytest

from processes import free_port, is_listening, running, wait_for

OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The address of a real `prefect server start`."""
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    address = f"http://127.0.0.1:{port}/api"
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        port,
    ]
    with running(command, home / "log", PREFECT_HOME=str(home), PREFECT_API_URL=address, **OFFLINE):
        wait_for(lambda: is_listening(port))
        yield address


@pytest.fixture(scope="session")
def plugin_folder(tmp_path_factory):
    """The example plugin, installed by pip in a folder of its own."""
    folder = tmp_path_factory.mktemp("site")
    source = Path(__file__).with_name("example_plugin")
    install = [
        "install",
        "--quiet",
        "--no-index",
        "--no-build-isolation",
        "--target",
        folder,
        source,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    return folder


@pytest.fixture
def with_plugin(plugin_folder, monkeypatch):
    monkeypatch.setenv(
        "PYTHONPATH",
        os.pathsep.join(filter(None, [str(plugin_folder), os.environ.get("PYTHONPATH")])),
    )
