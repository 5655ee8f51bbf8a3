"""Runs under FEWS's General Adapter, whose part the tests play."""

import shutil
import subprocess
from datetime import datetime
from pathlib import Path

import geopandas
import numpy as np
import pytest
from lxml import etree

import hydrobridge
from builders import (
    T0,
    at_hours,
    fews_grid,
    fews_stations,
    job_file,
    points_file,
    read,
    read_times,
    refused,
    text_file,
    vector_file,
    write_netcdf,
)
from hydrobridge.formats.fews.run_info import RunInfo, read_run_info
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.notes import Notes
from hydrobridge_cli.demo import make_inputs
from meshes import level, vector
from processes import COMMAND, run_command

CONFIGS = Path(__file__).parents[2] / "configs"
JOB = {
    "name": "pre",
    "sources": ["${input.1}"],
    "to": "hype",
    "at": "basins.gpkg",
    "out": "${work_dir}/model",
}


def run_file(
    zone="<timeZone>0.0</timeZone>",
    start="2026-03-01 01:00:00",
    end="2026-03-01 03:00:00",
    more="",
    path="run_info.xml",
):
    stamps = "".join(
        '<{} date="{}" time="{}"/>'.format(tag, *time.split())
        for tag, time in (("startDateTime", start), ("endDateTime", end), ("time0", start))
    )
    files = "<workDir>.</workDir><inputNetcdfFile>grid.nc</inputNetcdfFile>"
    files += "<outputDiagnosticFile>log/diag.xml</outputDiagnosticFile>"
    body = zone + stamps + (more if "workDir" in more else files + more)
    return text_file(
        path,
        f'<Run xmlns="http://www.wldelft.nl/fews/PI">{body}</Run>',
    )


def problems(path="log/diag.xml"):
    return [
        line.get("description")
        for line in etree.parse(path).getroot()
        if int(line.get("level")) < 2
    ]


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=([0, 1, 2, 3, 4], "mm"))
    vector_file()
    job_file(
        JOB, {"name": "post", "sources": ["${input.absent}"], "to": "fews-series", "out": "x.nc"}
    )
    run_file()


@pytest.mark.parametrize(
    ("zone", "start", "end"),
    [
        ("<timeZone>5.5</timeZone>", "2026-03-01 06:30:00", "2026-03-01 08:30:00"),
        ("<timeZone>-5.0</timeZone>", "2026-02-28 20:00:00", "2026-02-28 22:00:00"),
        (
            "<daylightSavingObservingTimeZone>AET</daylightSavingObservingTimeZone>",
            "2026-03-01 12:00:00",
            "2026-03-01 14:00:00",
        ),
        (
            "<daylightSavingObservingTimeZone>AST</daylightSavingObservingTimeZone>",
            "2026-02-28 16:00:00",
            "2026-02-28 18:00:00",
        ),
    ],
)
def test_the_period_trims_and_the_interval_that_ends_at_its_start_lies_before_it(
    cli, zone, start, end
):
    run_file(zone, start, end)
    assert cli("run jobs.yaml --job pre --run-info run_info.xml").code == 0
    assert (read("model/Pobs.nc")[:, 0].tolist(), read_times("model/Pobs.nc")) == (
        [2, 3],
        at_hours(1, 2),
    )
    assert problems() == []


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2026-07-01 12:00:00", datetime(2026, 7, 1, 10)),
        ("2026-10-25 02:30:00", "occurs twice"),
        ("2026-03-29 02:30:00", "does not exist"),
    ],
)
def test_cet_observes_summer_time(start, expected):
    path = run_file(
        "<daylightSavingObservingTimeZone>CET</daylightSavingObservingTimeZone>",
        start,
        "2026-12-01 00:00:00",
    )
    if isinstance(expected, datetime):
        assert read_run_info(path, Notes()).start == expected
    else:
        with refused(expected):
            read_run_info(path, Notes())


def test_typed_properties_fill_placeholders_and_are_not_logged(cli):
    run_file(
        more="""<properties><string key="db-password" value="hunter2!"/>
        <string key="folder" value="s3cret"/>
        <int key="hours" value="1"/><bool key="geo" value="true"/><double key="share" value="0.25"/>
        <dateTime key="until" date="2026-03-01" time="04:00:00"/></properties>"""
    )
    keys = {
        "step": "${property.hours}h",
        "geo": "${property.geo}",
        "min_coverage": "${property.share}",
        "end": "${property.until}",
    }
    job_file(JOB | keys | {"sources": ["${inputs}"], "out": "${property.folder}/$${x}${time0:%H}"})
    result = cli("run jobs.yaml --run-info run_info.xml --verbose")
    assert read("s3cret/${x}01/Pobs.nc")[:, 0].tolist() == [2, 3, 4]
    assert len(read("s3cret/${x}01/Pobs.nc", "geo_x")) == 2
    told = result.out + result.err + Path("log/diag.xml").read_text(encoding="utf-8")
    assert "${property.folder}" in told
    assert "hunter2" not in told
    assert "s3cret" not in told


def test_netcdf_run_file(cli):
    units = {"units": "minutes since 2026-03-01 02:00:00.0 +0100"}
    times = {
        name: ("", minutes, units)
        for name, minutes in (("start_time", 0.0), ("end_time", 120.0), ("time0", 60.0))
    }
    write_netcdf(
        "run_info.nc", times | {"properties": ("", 0, {"meteo": "grid.nc", "geo": "true"})}
    )
    job_file(
        JOB | {"sources": ["${property.meteo}"], "geo": "${property.geo}", "out": "${time0:%H}"}
    )
    assert cli("run jobs.yaml --run-info run_info.nc").code == 0
    assert (read("02/Pobs.nc")[:, 0].tolist(), problems("diag.xml")) == ([2, 3], [])


ENTITY = '<!DOCTYPE Run [<!ENTITY zone "0.0">]><Run><timeZone>&zone;</timeZone></Run>'
FAILURES = {
    "uncovered period": (
        lambda: run_file(end="2026-03-01 09:00:00"),
        "",
        2,
        "does not cover the period",
    ),
    "broken job file": (lambda: text_file("jobs.yaml", "jobs: ["), "", 2, "not valid YAML"),
    "absent job file": (lambda: Path("jobs.yaml").unlink(), "", 2, "no such file"),
    "unknown job": (lambda: None, "--job pro", 2, "Did you mean 'pre'?"),
    "unknown placeholder": (lambda: None, "--job post", 2, "${input.absent} has no value"),
    "unknown option": (lambda: None, "--fast", 2, "no option --fast"),
    "option without its value": (lambda: None, "--time0", 2, "requires an argument"),
    "broken time": (
        lambda: run_file(start="1-3-2026 01:00"),
        "",
        2,
        "<startDateTime> has the date",
    ),
    "broken run file": (
        lambda: text_file("run_info.xml", "<Run>"),
        "--diag log/diag.xml",
        2,
        "not well-formed",
    ),
    "entities": (
        lambda: text_file("run_info.xml", ENTITY),
        "--diag log/diag.xml",
        2,
        "declares XML entities",
    ),
    "markup in a name": (
        lambda: job_file(JOB | {"variables": ['"/><line level="3\x07']}),
        "",
        2,
        '"/><line level="3',
    ),
    "bug": (lambda: None, "", 1, "internal error"),
}


@pytest.fixture(params=FAILURES)
def failure(request, cli, monkeypatch):
    spoil, arguments, code, phrase = FAILURES[request.param]
    spoil()
    if code == 1:
        monkeypatch.setattr("hydrobridge.pipeline.assemble.select", lambda *_: 1 / 0)
    return cli(f"run jobs.yaml --job pre --run-info run_info.xml {arguments}").code, code, phrase


def test_failure_is_an_error_line_and_a_non_zero_exit(failure):
    code, expected_code, phrase = failure
    (problem,) = problems()
    assert (code, phrase in problem) == (expected_code, True)


def test_an_unknown_option_is_refused_without_diagnostics_too(cli):
    result = cli("run jobs.yaml --fast")
    assert (result.code, "no option --fast" in result.err) == (2, True)


def test_an_unknown_option_does_not_let_diagnostics_replace_the_job_file(cli):
    before = Path("jobs.yaml").read_bytes()
    assert cli("run jobs.yaml --diag jobs.yaml --fast").code == 2
    assert Path("jobs.yaml").read_bytes() == before


def test_diagnostics_are_valid_by_the_schema(failure, data, cli):
    schema = etree.XMLSchema(etree.parse(data / "fews/xsd/pi/pi_diag.xsd"))
    assert schema.validate(etree.parse("log/diag.xml"))


@pytest.mark.parametrize(
    ("name", "start", "inputs", "properties"),
    [
        ("run_info_rtc_minimal.xml", datetime(2000, 1, 1, 2), 0, 0),
        ("run_info_swmm_tz-5.xml", datetime(2020, 3, 19, 1), 1, 2),
        ("run_info_wflow.xml", datetime(2017, 6, 1), 3, 0),
    ],
)
def test_real_run_files_load(data, name, start, inputs, properties):
    run = read_run_info(data / "fews/run" / name, Notes())
    assert (run.start, len(run.inputs), len(run.properties)) == (start, inputs, properties)


def test_a_real_run_file_trims_its_own_export(data, cli):
    source = data / "fews/station/swmm_rain_2019.nc"
    job_file({"sources": [source], "to": "fews-series", "out": "out.nc"})
    assert (
        cli(
            "run jobs.yaml --diag diag.xml --run-info", data / "fews/run/run_info_swmm_tz-5.xml"
        ).code
        == 0
    )
    np.testing.assert_array_equal(read("out.nc", "P"), read(source, "P")[1:])


def test_eight_runs_at_once():
    for number in range(8):
        fews_grid(f"{number}/grid.nc", P=([number] * 5, "mm"))
        run_file(path=f"{number}/run_info.xml")
    runs = [
        subprocess.Popen(
            [
                *COMMAND,
                "run",
                "jobs.yaml",
                "-q",
                "--job",
                "pre",
                "--run-info",
                f"{number}/run_info.xml",
            ]
        )
        for number in range(8)
    ]
    assert [run.wait() for run in runs] == [0] * 8
    for number in range(8):
        assert (
            read(f"{number}/model/Pobs.nc").ravel().tolist(),
            problems(f"{number}/log/diag.xml"),
        ) == ([number] * 4, [])


def play_fews(module, id_map, export, end):
    """Export, write the run file, execute and import, all as the module's configuration says."""
    root = Path("module").absolute()
    shutil.copyfile(CONFIGS / module.split("/")[0] / "jobs.yaml", root / "jobs.yaml")
    config = etree.fromstring(
        (CONFIGS / module).read_bytes().replace(b"%ROOT_DIR%", root.as_posix().encode())
    )
    external = {
        each.get("internal"): each.get("external")
        for each in etree.parse(CONFIGS / id_map).iterfind("{*}parameter")
    }
    assert config.findtext(".//{*}exportIdMap") == Path(id_map).stem

    def activity(tag, side):
        found = config.find(f".//{{*}}{tag}")
        path = Path(config.findtext(f".//{{*}}{side}Dir"), found.findtext(f"{{*}}{side}File"))
        return path, [external[each.text] for each in found.iterfind(".//{*}parameterId")]

    (exported, names), (imported, (result,)) = (
        activity("exportNetcdfActivity", "export"),
        activity("importNetcdfActivity", "import"),
    )
    export(exported, names)
    diag, properties = config.findtext(".//{*}diagnosticFile"), config.find(".//{*}properties")
    files = f"<workDir>{root}</workDir><inputNetcdfFile>{exported}</inputNetcdfFile>"
    files += f"<outputDiagnosticFile>{diag}</outputDiagnosticFile>"
    files += f"<outputNetcdfFile>{imported}</outputNetcdfFile>" + (
        "" if properties is None else etree.tostring(properties).decode()
    )
    run_file(
        start="2026-03-01 00:00:00",
        end=end,
        more=files,
        path=config.findtext(".//{*}exportRunFileActivity/{*}exportFile"),
    )
    for execute in config.iterfind(".//{*}executeActivity"):
        assert execute.findtext(".//{*}executable") == "$HYDROBRIDGE$"
        Path(diag).unlink(missing_ok=True)
        finished = run_command(
            *(argument.text for argument in execute.iterfind(".//{*}argument")), cwd=root
        )
        assert (finished.returncode, problems(diag)) == (0, [])
    return read(imported, "station_id"), read_times(imported), read(imported, result)


def test_the_protide_module():
    def export(path, names):
        fews_grid(
            path,
            x=[3, 5],
            y=[51, 52],
            epsg=4326,
            **dict(zip(names, [([8] * 25, "m/s"), ([0] * 25, "m/s")], strict=True)),
        )

    make_inputs(Path("module"))
    Path("module/dflowfm").mkdir()
    source = Path("module/input/estuary_map.nc").rename("module/dflowfm/estuary_map.nc")
    x, y = (
        read(source, f"mesh2d_node_{axis}")[read(source, "mesh2d_face_nodes")[490] - 1].mean()
        for axis in "xy"
    )
    position = geopandas.GeoSeries.from_xy([x], [y], crs=28992).to_crs(4326)[0]
    points_file("module/fairway.csv", "id,lon,lat", km5=(position.x, position.y))
    ids, times, levels = play_fews(
        "protide/ProtideExport.xml", "protide/IdProtide.xml", export, "2026-03-02 00:00:00"
    )
    assert (ids, times[-1]) == (["km5"], *at_hours(24))
    for found in (levels[:, 0], level("km5", "module/protide")):
        np.testing.assert_allclose(found, read(source, "mesh2d_s1")[:145, 490] + 2.5, atol=1e-6)
    np.testing.assert_allclose(vector("km5", "wind", "module/protide"), [[8] * 25, [270] * 25])


class TestPiSeries:
    def write(self, *series, zone="<timeZone>1.0</timeZone>"):
        return text_file(
            "series.xml",
            f'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI">{zone}{"".join(series)}</TimeSeries>',
        )

    def series(self, location, events, kind="accumulative", more=""):
        rows = "".join(
            f'<event date="2026-03-01" time="0{hour}:00:00" value="{value}" flag="{flag}"/>'
            for hour, value, flag in events
        )
        return f"""<series><header><type>{kind}</type><locationId>{location}</locationId>
            <parameterId>P</parameterId>{more}
            <timeStep unit="hour"/><startDate date="2026-03-01" time="02:00:00"/>
            <endDate date="2026-03-01" time="05:00:00"/>
            <missVal>-1.2345</missVal><units>mm</units></header>{rows}</series>"""

    def test_zone_missing_values_flags_and_omitted_events(self):
        path = self.write(
            self.series("a", [(2, 1, 0), (3, -1.2345, 0), (5, 9, 6)]), self.series("b", [(4, 2, 3)])
        )
        rain = hydrobridge.extract(path)["P"]
        assert list(rain["time"].values) == at_hours(1, 2, 3, 4)
        np.testing.assert_array_equal(
            rain.values.T, [[1, np.nan, np.nan, np.nan], [np.nan, np.nan, 2, np.nan]]
        )

    def test_members_in_a_binary_file_become_forcing(self):
        members = [
            self.series("7", [], more=f"<ensembleMemberIndex>{number}</ensembleMemberIndex>")
            for number in (0, 1)
        ]
        np.arange(8, dtype="<f4").tofile("series.bin")
        hydrobridge.convert(self.write(*members), to="hype", out="model")
        assert (read("model/Pobs_002.nc")[:, 0].tolist(), read_times("model/Pobs_002.nc")) == (
            [4, 5, 6, 7],
            at_hours(0, 1, 2, 3),
        )

    def test_two_series_for_one_place_are_refused(self):
        with refused("several series of 'P' at 'a'"):
            hydrobridge.extract(self.write(*[self.series("a", [(2, 1, 0)])] * 2))

    def test_ids_stay_text_on_the_way_out(self):
        hydrobridge.convert(
            fews_stations("obs.nc", ["<Å&b>"], P=([[0.1], [np.nan]], "mm")),
            to="fews-pi",
            out="out.xml",
        )
        series = etree.parse("out.xml").find("{*}series")
        assert [series.findtext(f".//{{*}}{tag}") for tag in ("locationId", "type")] == [
            "<Å&b>",
            "accumulative",
        ]
        assert [event.get("value") for event in series.iterfind("{*}event")] == ["0.1", "NaN"]


def test_two_inputs_with_one_name_are_not_guessed_between():
    run = RunInfo(
        T0.item(),
        T0.item(),
        None,
        Path(),
        inputs=[Path("observed/meteo.nc"), Path("forecast/meteo.nc")],
    )
    with refused("Several files have that name"):
        Placeholders(run=run).fill("${input.meteo.nc}", "job")
