"""The run file of FEWS's General Adapter, as XML or as NetCDF."""

import os
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path, PureWindowsPath
from typing import TypeAlias
from xml.etree.ElementTree import Element

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import MEBIBYTE, InputFile, require_file
from hydrobridge.formats.fews.xml import read_xml, state_guessed_encoding
from hydrobridge.formats.fews.zones import ZONE_TAGS, single_to_utc, zone_of
from hydrobridge.notes import Notes

Property: TypeAlias = str | int | float | bool | datetime

_MOST_BYTES = 16 * MEBIBYTE
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class RunInfo:
    """Times are in UTC."""

    start: datetime
    end: datetime
    time0: datetime | None
    work_dir: Path
    inputs: list[Path] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)
    # Left out of the repr, since users keep account details in them.
    properties: dict[str, Property] = field(default_factory=dict, repr=False)
    # That of the PI files of the run which name none. A run file in NetCDF does not give it.
    zone: tzinfo | None = None
    # The run file, if it should name a zone and does not.
    lacks_zone: Path | None = None

    def state_assumptions(self, notes: Notes) -> None:
        if self.lacks_zone:
            notes.assume(
                self.lacks_zone,
                "it names no time zone, so its times are taken as UTC",
                "Set a fixed timeZone in the General Adapter's configuration.",
            )


def is_run_file(file: InputFile) -> bool:
    if file.is_netcdf:
        return (
            "start_time" in file.header and "end_time" in file.header and "time" not in file.header
        )
    return bool(re.search(r"<(\w+:)?Run[\s>]", file.opening_text))


def read_run_info(path: Path, notes: Notes) -> RunInfo:
    require_file(path, _MOST_BYTES)
    file = InputFile(path)
    info = _from_netcdf(file) if file.is_netcdf else _from_xml(path, notes)
    info.state_assumptions(notes)
    if info.start > info.end:
        raise Refusal(
            path,
            f"the run starts at {info.start}, after its end at {info.end}",
            "Correct the run's period.",
        )
    return info


def diagnostics_path(path: Path) -> Path:
    """Where a run file wants its diagnostics, or else diag.xml beside it. Never refuses."""
    try:
        root = read_xml(path, "Run", _MOST_BYTES)
    except Refusal:
        return path.parent / "diag.xml"
    named = (root.findtext("outputDiagnosticFile") or "").strip()
    work_dir = root.findtext("workDir") or ""
    if not named or _is_foreign(named) or (_is_foreign(work_dir) and not Path(named).is_absolute()):
        return path.parent / "diag.xml"
    return _path(_path(path.parent, work_dir), named)


def _from_xml(path: Path, notes: Notes) -> RunInfo:
    root = read_xml(path, "Run", _MOST_BYTES)
    named = next((zone_of(path, element) for element in root if element.tag in ZONE_TAGS), None)
    zone = named or UTC
    times = {
        e.tag: single_to_utc(path, e, zone)
        for e in root
        if e.tag in ("startDateTime", "endDateTime", "time0")
    }
    if absent := [tag for tag in ("startDateTime", "endDateTime") if tag not in times]:
        raise Refusal(path, f"it has no <{absent[0]}>", "Export it with exportRunFileActivity.")
    work_dir = _path(path.parent, root.findtext("workDir") or "")
    inputs, outputs = (
        [
            _path(work_dir, element.text or "")
            for element in root
            if element.tag in (f"{side}NetcdfFile", f"{side}TimeSeriesFile")
        ]
        for side in ("input", "output")
    )
    properties: dict[str, Property] = {}
    for element in root.iterfind("properties/*[@key]"):
        key, value = element.attrib["key"], _property(path, element, zone)
        if properties.get(key, value) != value:
            notes.warn(f"{path}: property '{key}' is given more than once, and the last counts")
        properties[key] = value
    # A property is named by its key, since its value may be a secret.
    names = [key for key, value in properties.items() if not str(value).isascii()]
    files = (each.text or "" for each in root if each.tag.endswith(("File", "Dir")))
    state_guessed_encoding(path, [*files, *(f"property {key}: …" for key in names)], notes)
    return RunInfo(
        times["startDateTime"],
        times["endDateTime"],
        times.get("time0"),
        work_dir,
        inputs,
        outputs,
        properties,
        zone=named,
        lacks_zone=None if named else path,
    )


def _property(path: Path, element: Element, zone: tzinfo) -> Property:
    text = element.get("value", "")
    try:
        match element.tag:
            case "dateTime":
                return single_to_utc(path, element, zone)
            case "int":
                return int(text)
            case "float" | "double":
                return float(text)
            case "bool":
                return _BOOLEANS[text.strip().lower()]
            case _:
                return text
    except (ValueError, KeyError):
        raise Refusal(
            path,
            f"property '{element.get('key')}' is not a valid {element.tag}",
            "Correct its value.",
        ) from None


def _from_netcdf(file: InputFile) -> RunInfo:
    import numpy as np

    from hydrobridge.netcdf.times import decode_times

    header = file.header

    def time(name: str) -> datetime:
        return decode_times(header[name].values().ravel()[:1], header[name])[0].item()

    attrs = header["properties"].attrs if "properties" in header else {}
    return RunInfo(
        time("start_time"),
        time("end_time"),
        time("time0") if "time0" in header else None,
        _path(file.path.parent, header["work_dir"].strings()[0] if "work_dir" in header else ""),
        # Through its digits, so that a single-precision 0.1 means 0.1.
        properties={
            key: float(str(value))
            if isinstance(value, np.floating)
            else int(value)
            if isinstance(value, np.integer)
            else str(value)
            for key, value in attrs.items()
        },
    )


def _path(base: Path, text: str) -> Path:
    text = text.strip()
    return Path(text) if _is_foreign(text) else base.absolute() / text.replace("\\", "/")


def _is_foreign(text: str) -> bool:
    return os.name != "nt" and bool(PureWindowsPath(text.strip()).drive)
