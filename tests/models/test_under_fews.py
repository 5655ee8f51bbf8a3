"""The shipped FEWS configuration, three cycles at 06:00. The test plays FEWS's part."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from builders import HOUR, T0, at_hours, read, read_times, text_file
from rivers import (
    KINDS_AND_STEPS,
    MEMBERS,
    observed,
    of_member,
    river,
    write_ensemble,
    write_observed,
)

CONFIGS = Path(__file__).parents[2] / "configs/hype"


def play(module, model, time0, states, cli):
    """`states` is FEWS's store, by the hour. Gives the run's start, and the file to import."""
    text = (
        (CONFIGS / f"{module}.xml")
        .read_bytes()
        .replace(b"%ROOT_DIR%", model.folder.as_posix().encode())
    )
    config = etree.fromstring(text.replace(b"MMdd", b"MMddHHmm") if model.step_hours < 24 else text)

    def setting(path):
        return config.findtext(f".//{{*}}{path.replace('/', '/{*}')}")

    for pattern in (Path(each.text) for each in config.iterfind(".//{*}filter")):
        shutil.rmtree(pattern.parent, ignore_errors=True)
    search = config.find(".//{*}stateSearchPeriod")
    first, last = (time0 + 24 * int(search.get(end)) for end in ("start", "end"))
    start = max((hour for hour in states if first <= hour <= last), default=first)
    text_file(Path(setting("stateExportDir"), "state_in.txt"), states.get(start, ""))

    external = {
        e.get("internal"): e.get("external") for e in etree.parse(CONFIGS / "IdHype.xml").iter()
    }
    files, end = f"<workDir>{setting('workDir')}</workDir>", time0
    for export in config.iterfind(".//{*}exportNetcdfActivity"):
        assert [external[each.text] for each in export.iterfind(".//{*}parameterId")] == [
            "P",
            "TEMP",
        ]
        path, view = (
            Path(setting("exportDir"), export[0].text),
            export.find(".//{*}relativeViewPeriod"),
        )
        own_end = time0 + 24 * int(view.get("end"))
        own_start = start if view.get("startOverrulable") else time0 + 24 * int(view.get("start"))
        is_ensemble = export.find(".//{*}ensembleId") is not None
        (write_ensemble if is_ensemble else write_observed)(path, own_start, own_end)
        files, end = f"{files}<inputNetcdfFile>{path}</inputNetcdfFile>", max(end, own_end)
    imported = Path(setting("importDir"), setting("importNetcdfActivity/importFile"))
    files += f"<outputDiagnosticFile>{setting('diagnosticFile')}</outputDiagnosticFile>"
    files += f"<outputNetcdfFile>{imported}</outputNetcdfFile>"
    stamps = "".join(
        '<{} date="{}" time="{}"/>'.format(tag, *str(T0 + hour * HOUR).split("T"))
        for tag, hour in (("startDateTime", start), ("endDateTime", end), ("time0", time0))
    )
    text_file(
        setting("exportRunFileActivity/exportFile"),
        f'<Run xmlns="http://www.wldelft.nl/fews/PI"><timeZone>0.0</timeZone>{stamps}{files}</Run>',
    )

    result = cli("", *(each.text for each in config.iterfind(".//{*}argument")))
    assert result.code == 0, result.err
    assert ("starts cold" in Path(setting("diagnosticFile")).read_text("utf-8")) == (not states)
    if pattern := setting("stateFileDateTimePattern"):
        assert setting("relativeExportFile") == "state_in.txt"
        (path,) = Path(setting("stateImportDir")).glob("state_save*")
        form = pattern.replace("'", "").replace("yyyyMMdd", "%Y%m%d").replace("HHmm", "%H%M")
        time = datetime.strptime(path.name, form)
        states[int((np.datetime64(time) - T0) / HOUR)] = path.read_text("utf-8")
    return start, imported


@pytest.mark.parametrize(("kind", "step"), KINDS_AND_STEPS)
def test_updates_and_forecasts_equal_an_unbroken_run(request, cli, kind, step):
    model, states = river(request, kind, step, folder="module"), {}
    for name in ("update.yaml", "forecast.yaml"):
        shutil.copyfile(CONFIGS / name, model.folder / name)
    for time0 in (6, 54, 102):
        start, history = play("HypeUpdate", model, time0, states, cli)
    _, forecast = play("HypeForecast", model, time0, states, cli)

    # The cold export began at 06:00, so a daily model's first whole day is the next.
    first, warm, now = (-29 * 24, 48, 96) if step == 24 else (6 - 30 * 24, 54, 102)
    end = now + 7 * 24
    assert (start, read_times(history)) == (warm, at_hours(*range(warm + step, now + 1, step)))
    expected = model.unbroken(first, now, observed)[-48 // step :]
    np.testing.assert_allclose(read(history, "COUT"), expected, rtol=1e-4)
    assert read_times(forecast) == at_hours(*range(now + step, end + 1, step))
    assert sorted(read(forecast, "realization")) == sorted(MEMBERS)
    for at, member in enumerate(read(forecast, "realization")):
        expected = model.unbroken(first, end, of_member(member, time0))[(now - end) // step :]
        np.testing.assert_allclose(read(forecast, "COUT")[:, at], expected, rtol=1e-4)
