"""Outputs that another program holds open."""

import errno
import stat
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from builders import snapshot
from hydrobridge.files import atomic
from hydrobridge.system import holds
from meshes import level, middles, ugrid_map

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
HELD = Path("out/c_water_level.nc")


@pytest.fixture
def convert(cli, monkeypatch):
    def to_level(value):
        ugrid_map("map.nc", s1=[[value] * 3] * 2, flowelem_bl=[-5] * 3)
        return cli("convert map.nc --to protide --at points.csv --out out --report report.json")

    monkeypatch.setattr(holds, "PATIENCE_SECONDS", 0.1)
    middles()
    assert to_level(1).code == 0
    return to_level


@pytest.fixture
def hold(monkeypatch):
    """Opens a file until the result is closed. Other systems are made to mind as Windows does."""
    held, replace = set(), Path.replace

    def unless_held(path, destination):
        if destination in held:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return replace(path, destination)

    def opened(path):
        viewer = viewers.enter_context(ExitStack())
        viewer.enter_context(path.open("rb"))
        held.add(path)
        viewer.callback(held.remove, path)
        return viewer

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", unless_held)
    with ExitStack() as viewers:
        yield opened


def levels():
    return [level(point, "out")[0] for point in "abc"]


def assert_names(result, path):
    assert (result.code, len(result.err.splitlines())) == (1, 1), result.err
    assert result.err.startswith(f"error: {path}: this file is open in another program")


@pytest.mark.parametrize("path", [HELD, pytest.param(Path("report.json"), marks=windows_only)])
def test_every_attempt_names_the_file_and_changes_nothing(convert, hold, path):
    before = snapshot("out")
    with hold(path):
        for _ in range(2):
            assert_names(convert(2), path)
            assert snapshot("out") == before
    assert (convert(2).code, levels()) == (0, [2] * 3)


def test_a_brief_hold_is_waited_out(convert, hold, monkeypatch):
    scanner = hold(HELD)
    monkeypatch.setattr(holds, "PATIENCE_SECONDS", 60)
    monkeypatch.setattr(holds.time, "sleep", lambda _: scanner.close())
    assert (convert(2).code, levels()) == (0, [2] * 3)


def test_a_hold_that_begins_while_files_are_published(convert, hold, monkeypatch):
    monkeypatch.setattr(atomic, "require_replaceable", lambda _: None)
    with hold(HELD):
        for _ in range(2):
            assert_names(convert(2), HELD)
            assert levels() == [1] * 3
    assert (convert(2).code, len(list(Path("out").iterdir()))) == (0, 3)


def test_a_file_that_cannot_be_put_back_is_named(convert, hold, monkeypatch):
    def opened_at_once(path, destination):
        holds.move(path, destination)
        if destination.name == "a_water_level.nc":
            hold(destination)
            hold(HELD)

    monkeypatch.setattr(atomic, "move", opened_at_once)
    assert "a_water_level.nc: the failed run's change" in convert(2).err
    assert levels() == [2, 1, 1]


@windows_only
def test_a_write_protected_file(convert):
    HELD.chmod(stat.S_IREAD)
    assert_names(convert(2), HELD)
    assert (levels(), len(list(Path("out").iterdir()))) == ([1] * 3, 3)
