"""PI time series XML, as series by location id."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal, counted
from hydrobridge.files.opening import MEBIBYTE, InputFile, require_file
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.fews.xml import closed_elements, number_in
from hydrobridge.formats.fews.zones import ZONE_TAGS, to_utc, wall_time, zone_of
from hydrobridge.notes import Notes
from hydrobridge.series.model import Series, series_variable

_MOST_BYTES = 512 * MEBIBYTE
_MOST_STEPS = 20_000_000
_SECONDS_PER = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 7 * 86400}
# "instantaneous" is also what FEWS calls a parameter whose type nobody set, so it says nothing.
_STATISTICS = {"accumulative": "sum", "mean": "mean"}
_UNRELIABLE_OR_MISSING = ("6", "7", "8", "9")


@dataclass(frozen=True)
class _PiSeries:
    name: str
    location: str
    member: int | None
    header: Element
    step: np.timedelta64 | None
    times: Times
    values: Floats

    @property
    def units(self) -> str:
        return self.header.findtext("units", "").strip()


class PiSource(Source):
    """A variable is a parameter, followed by its qualifiers. Files are in order of priority."""

    has_ids = True
    dialect = "FEWS PI time series"

    def __init__(self, files: Sequence[InputFile], context: Context) -> None:
        super().__init__(files, context)
        self._contents = [(file.path, _Reader(file.path, context.notes).read()) for file in files]

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return bool(re.search(r"<(\w+:)?TimeSeries[\s>]", file.opening_text))

    def offers(self) -> list[Offer]:
        return list(
            dict.fromkeys(
                Offer(path, each.name, each.units)
                for path, series in self._contents
                for each in series
            )
        )

    def read(self, wanted: Mapping[str, Demand]) -> list[Series]:
        pieces = []
        for path, series in self._contents:
            alike: dict[tuple[object, ...], list[_PiSeries]] = defaultdict(list)
            for each in series:
                if each.name in wanted:
                    kind = each.header.findtext("type")
                    alike[
                        each.name,
                        each.units,
                        kind,
                        each.member is None,
                        str(each.step),
                        each.times.tobytes(),
                    ].append(each)
            pieces += [
                _variable(path, group).to_dataset(name=group[0].name) for group in alike.values()
            ]
        return pieces


def _variable(path: Path, group: list[_PiSeries]) -> xr.DataArray:
    first = group[0]
    headers = {each.location: each.header for each in group}
    columns = {name: at for at, name in enumerate(headers)}
    members = sorted({each.member or 0 for each in group})
    values = np.full((len(first.times), len(members), len(columns)), np.nan)
    for each in group:
        values[:, members.index(each.member or 0), columns[each.location]] = each.values
    places: dict[str, Any] = {
        "location": list(headers),
        "label": [h.findtext("stationName", "") for h in headers.values()],
    }
    for name in ("lon", "lat", "z"):
        places[name] = [
            number_in(path, header, name) if header.findtext(name) else np.nan
            for header in headers.values()
        ]
    attrs = {"source": str(path), "units": first.units}
    if statistic := _STATISTICS.get(first.header.findtext("type", "").strip()):
        attrs |= {"timing": "interval", "statistic": statistic}
    is_ensemble = first.member is not None
    return series_variable(
        values if is_ensemble else values[:, 0],
        first.times,
        places,
        attrs,
        steps=np.full(1, first.step) if first.step and len(first.times) == 1 else None,
        realizations=np.array(members) if is_ensemble else None,
    )


class _Reader:
    def __init__(self, path: Path, notes: Notes) -> None:
        self._path, self._notes = path, notes
        self._zone: tzinfo = UTC
        self._member_ids: list[str] = []

    def read(self) -> list[_PiSeries]:
        found, has_events = [], False
        for element in closed_elements(self._path, "TimeSeries", _MOST_BYTES):
            if element.tag in ZONE_TAGS:
                self._zone = zone_of(self._path, element)
            elif element.tag == "series":
                found.append(self._series(element))
                has_events |= element.find("event") is not None
                element.clear()
        seen = set()
        for each in found:
            if (key := (each.name, each.location, each.member)) in seen:
                raise Refusal(
                    self._path,
                    f"it has several series of '{each.name}' at '{each.location}'",
                    "Export one, or tell them apart with qualifiers.",
                )
            seen.add(key)
        if not has_events and self._path.with_suffix(".bin").exists():
            found = self._with_binary_values(found)
        return [each for each in found if each.times.size]

    def _series(self, element: Element) -> _PiSeries:
        path, header = self._path, element.find("header")
        if header is None or not all(
            header.findtext(tag, "").strip() for tag in ("locationId", "parameterId")
        ):
            raise Refusal(path, "a series has no locationId or parameterId", "Export it again.")
        names = [
            (each.text or "").strip()
            for tag in ("parameterId", "qualifierId")
            for each in header.iterfind(tag)
        ]
        name, location = "_".join(names), header.findtext("locationId", "").strip()
        events = element.findall("event")
        times = self._times(events)
        values = self._values(events, header, f"'{name}' at '{location}'")
        if (np.diff(times) <= np.timedelta64(0)).any():
            raise Refusal(
                path, f"the times of '{name}' at '{location}' do not rise", "Export it again."
            )
        step = self._step(header)
        if step is not None and (axis := self._whole_axis(header, step, times)) is not None:
            # FEWS may leave out the events that are missing.
            whole = np.full(len(axis), np.nan)
            whole[np.searchsorted(axis, times)] = values
            times, values = axis, whole
        return _PiSeries(name, location, self._member(header), header, step, times, values)

    def _times(self, elements: list[Element]) -> Times:
        times = to_utc(self._path, (wall_time(self._path, each) for each in elements), self._zone)
        return np.array(times, dtype="datetime64[s]")

    def _values(self, events: list[Element], header: Element, subject: str) -> Floats:
        try:
            values = np.array([float(event.get("value", "nan")) for event in events])
        except ValueError as error:
            raise Refusal(
                self._path,
                f"{subject} has a value that is not a number ({error})",
                "Export it again.",
            ) from None
        values = self._masked(values, header)
        flagged = np.array(
            [event.get("flag") in _UNRELIABLE_OR_MISSING for event in events], dtype=bool
        )
        if count := int((flagged & ~np.isnan(values)).sum()):
            self._notes.warn(
                f"{self._path}: {counted(count, 'value')} of {subject} flagged unreliable, taken "
                "as missing"
            )
        return np.where(flagged, np.nan, values)

    def _masked(self, values: Floats, header: Element) -> Floats:
        text = header.findtext("missVal", "NaN").strip()
        missing = (
            np.nan if text.lower() in ("nan", "") else number_in(self._path, header, "missVal")
        )
        return np.where(
            np.isclose(values, missing, rtol=1e-7, atol=0) | np.isinf(values), np.nan, values
        )

    def _step(self, header: Element) -> np.timedelta64 | None:
        step = header.find("timeStep")
        if step is None or step.get("unit") not in _SECONDS_PER:
            return None
        try:
            seconds = (
                _SECONDS_PER[step.attrib["unit"]]
                * int(step.get("multiplier", 1))
                // int(step.get("divider", 1))
            )
            return np.timedelta64(seconds, "s") if seconds > 0 else None
        except (ValueError, ZeroDivisionError, OverflowError):
            raise Refusal(
                self._path, f"a timeStep is {step.attrib}", "Write whole numbers there."
            ) from None

    def _whole_axis(self, header: Element, step: np.timedelta64, times: Times) -> Times | None:
        ends = np.concatenate(
            [times, *(self._times(header.findall(tag)) for tag in ("startDate", "endDate"))]
        )
        if not ends.size or ((ends - ends[0]) % step).any():
            return None
        if (ends.max() - ends.min()) / step > _MOST_STEPS:
            raise Refusal(
                self._path,
                f"a series spans over {_MOST_STEPS} steps",
                "Check its dates and its timeStep.",
            )
        return np.arange(ends.min(), ends.max() + step, step)

    def _member(self, header: Element) -> int | None:
        text = (
            header.findtext("ensembleMemberIndex") or header.findtext("ensembleMemberId") or ""
        ).strip()
        if not text or (text.isdecimal() and len(text) < 10):
            return int(text) if text else None
        if text not in self._member_ids:
            self._member_ids.append(text)
        # Far from any member that has a number of its own.
        number = 1_000_000_000 + self._member_ids.index(text)
        self._notes.info(f"{self._path}: ensemble member '{text}' is realization {number}")
        return number

    def _with_binary_values(self, found: list[_PiSeries]) -> list[_PiSeries]:
        path = self._path.with_suffix(".bin")
        require_file(path, _MOST_BYTES)
        values, counts = np.fromfile(path, "<f4"), [len(each.times) for each in found]
        if len(values) != sum(counts):
            raise Refusal(
                path,
                f"it has {len(values)} values, and {self._path.name} describes {sum(counts)}",
                "Export both again.",
            )
        parts = np.split(values, np.cumsum(counts)[:-1])
        return [
            replace(each, values=self._masked(part, each.header))
            for each, part in zip(found, parts, strict=True)
        ]
