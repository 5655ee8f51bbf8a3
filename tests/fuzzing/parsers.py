"""Each of our own parsers, with a sound input and the way in which a job reaches it."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from pyproj import CRS

import hydrobridge
import samples
from builders import T0, fews_stations, fews_time, points_file, text_file, write_netcdf
from fuzzing.mutations import mutated, mutated_binary
from hydrobridge.formats.fews.grids_xml import read_grid_definition
from hydrobridge.formats.fews.run_info import read_run_info
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.plan import plan
from hydrobridge.locations.keys import LocationKeys
from hydrobridge.locations.read import read_locations
from hydrobridge.netcdf.header import read_header
from hydrobridge.netcdf.times import read_times
from hydrobridge.notes import Notes
from hydrobridge.series.units import parse_unit
from hydrobridge_cli.schedules import calendar

_SHEET = "xl/worksheets/sheet1.xml"


@dataclass(frozen=True)
class Parser:
    file_name: str
    sound: str | Callable[[], bytes]
    read: Callable[[Path], object]
    mutate: Callable = mutated

    def prepared(self):
        """The sound input. The files that it needs are put in the working folder."""
        text_file("Tobs.txt", samples.SERIES.partition("\n")[2])
        text_file("GeoData.txt", "subid\n1\n2")
        text_file("info.txt", samples.INFO)
        text_file("run_info.xml", samples.RUN)
        text_file("jobs.yaml", samples.JOBS_UNDER_FEWS)
        points_file("site.csv", a=(0, 0))
        fews_stations("gauges.nc", ["a", "b"], Q=([[1, 2], [3, 4]], "m3/s"))
        return self.sound.encode() if isinstance(self.sound, str) else self.sound()

    def parse(self, data):
        Path(self.file_name).write_bytes(data)
        self.read(Path(self.file_name))


def _series(path, **keys):
    return hydrobridge.extract(path, **keys).compute(scheduler="synchronous")


def _points(path):
    return read_locations(LocationKeys(at=path), Notes()).places()


def _text(path):
    return path.read_text("utf-8", "replace")


def _netcdf3(file_format):
    variables = {
        "time": fews_time([0, 1]),
        "station_id": ("stations length", [[b"a"], [b"b"]], {"cf_role": "timeseries_id"}),
        "Q": ("time stations", [[1.0, 2], [3, 4]], {"units": "m3/s", "scale_factor": 2.0}),
    }
    return lambda: write_netcdf("sound.nc", variables, {}, file_format, ["time"]).read_bytes()


def _time_units(path):
    units, _, calendar = _text(path).partition("\n")
    time = ("time", [0.0, 1.5], {"units": units, "calendar": calendar})
    return read_times(read_header(write_netcdf("time.nc", {"time": time}))["time"])


def _attributes(path):
    names = ("units", "long_name", "standard_name", "cell_methods", "history")
    attrs = dict(zip(names, _text(path).split("|"), strict=False))
    variables = {
        "time": fews_time([0, 1]),
        "station_id": ("stations length", [[b"1"]], {"cf_role": "timeseries_id"}),
        "P": ("time stations", [[1.0], [2]], attrs),
    }
    return _series(write_netcdf("described.nc", variables, attrs, "NETCDF3_CLASSIC"), to="hype")


def _units(path):
    if None in [parse_unit(each) for each in _text(path).split("\n")]:
        raise hydrobridge.Refusal(path, "a unit is unknown", "Correct it.")


def _grid(path):
    grid = read_grid_definition(path, None)
    return grid.layout(next(iter(grid.projection.readings), CRS(4326)))


def _workbook():
    book = openpyxl.Workbook()
    for row in (["id", "x", "y", "note"], ["a", 50.5, 50, "=B2"], [7, 150, 50]):
        book.active.append(row)
    book.save("sound.xlsx")
    with zipfile.ZipFile("sound.xlsx") as archive:
        return archive.read(_SHEET)


def _sheet(path):
    packed = io.BytesIO()
    with zipfile.ZipFile("sound.xlsx") as sound, zipfile.ZipFile(packed, "w") as changed:
        for name in sound.namelist():
            changed.writestr(name, path.read_bytes() if name == _SHEET else sound.read(name))
    Path("points.xlsx").write_bytes(packed.getvalue())
    return _points(Path("points.xlsx"))


def _netcdf_run_file():
    units = {"units": "minutes since 2026-03-01"}
    variables = {
        "start_time": ("", 0.0, units),
        "end_time": ("", 60.0, units),
        "work_dir": ("length", [b"."]),
        "properties": ("", 0, {"k": "a"}),
    }
    return write_netcdf("sound.nc", variables, {}, "NETCDF3_CLASSIC").read_bytes()


def _under_fews(_):
    return plan(JobFile.read(Path("jobs.yaml")), calendar, run_info=Path("run_info.xml"))


def _to_model(_):
    return hydrobridge.convert("Tobs.txt", to="hype-text", model=".", out="o")


PARSERS = {
    "NetCDF3": Parser("a.nc", _netcdf3("NETCDF3_CLASSIC"), _series, mutated_binary),
    "NetCDF3, 64 bits": Parser("a.nc", _netcdf3("NETCDF3_64BIT_DATA"), _series, mutated_binary),
    "time units": Parser("text", "hours since 2026-03-01 06:00:00.0 +01:00\nnoleap", _time_units),
    "units": Parser("text", "kg m-2 s-1\nmm/3hr\nm above NAP\nm**3 per 2 day", _units),
    "attributes": Parser(
        "text", "mm|rain in 1 h (m NAP)|precipitation_amount|time: sum|cdo -a x", _attributes
    ),
    "HYPE series": Parser("timeCOUT.txt", samples.SERIES, _series),
    "HYPE map": Parser("mapCOUT.txt", samples.MAP, _series),
    "HYPE basin": Parser("0000001.txt", samples.BASIN, _series),
    "HYPE Xobs": Parser("Xobs.txt", samples.XOBS, _series),
    "info.txt": Parser("info.txt", samples.INFO, _to_model),
    "GeoData.txt": Parser("GeoData.txt", "SUBID\tAREA\n1\t1e6\n2\t2.5\n", _to_model),
    "SWAN": Parser("waves.sp2", samples.SWAN, lambda path: _series(path, at="site.csv")),
    "PI XML": Parser("series.xml", samples.PI, _series),
    "PI JSON": Parser("series.json", samples.PI_JSON, _series),
    "grids.xml, regular": Parser("grids.xml", samples.REGULAR_GRID, _grid),
    "grids.xml, corners": Parser("grids.xml", samples.GRID_BY_CORNERS, _grid),
    "grids.xml, irregular": Parser("grids.xml", samples.IRREGULAR_GRID, _grid),
    "run file": Parser("run_info.xml", samples.RUN, _under_fews),
    "run file, NetCDF": Parser(
        "run.nc", _netcdf_run_file, lambda path: read_run_info(path, Notes()), mutated_binary
    ),
    "job file": Parser(
        "jobs.yaml", samples.JOBS, lambda path: plan(JobFile.read(path), calendar, time0=T0.item())
    ),
    "job file under FEWS": Parser("jobs.yaml", samples.JOBS_UNDER_FEWS, _under_fews),
    "points": Parser("points.csv", "id;lon;lat;datum_offset (m)\nÅby;5,5;52;1\n7;5;52;\n", _points),
    "workbook": Parser("sheet.xml", _workbook, _sheet),
    "id table": Parser(
        "ids.csv", "station,subid\na,1\nb,2\n", lambda path: _series("gauges.nc", id_map=path)
    ),
}
