"""The series in a file of PI time series XML."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal, counted
from hydrobridge.files.opening import MEBIBYTE, require_file
from hydrobridge.formats.fews.xml import closed_elements, number_in
from hydrobridge.formats.fews.zones import ZONE_TAGS, to_utc, wall_time, zone_of
from hydrobridge.notes import Notes

MOST_BYTES = 512 * MEBIBYTE
_MOST_STEPS = 20_000_000
_SECONDS_PER = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 7 * 86400}
_UNRELIABLE_OR_MISSING = ("6", "7", "8", "9")


@dataclass(frozen=True)
class PiSeries:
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


class PiReader:
    def __init__(self, path: Path, notes: Notes) -> None:
        self._path, self._notes = path, notes
        self._zone: tzinfo = UTC
        self._member_ids: list[str] = []

    def read(self) -> list[PiSeries]:
        found, has_events = [], False
        for element in closed_elements(self._path, "TimeSeries", MOST_BYTES):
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

    def _series(self, element: Element) -> PiSeries:
        path, header = self._path, element.find("header")
        if header is None or not all(
            header.findtext(tag, "").strip() for tag in ("locationId", "parameterId")
        ):
            raise Refusal(path, "a series has no locationId or parameterId", "Export it again.")
        name, location = name_in(header), header.findtext("locationId", "").strip()
        events = element.findall("event")
        times = self._times(events)
        values = self._values(events, header, f"'{name}' at '{location}'")
        if (np.diff(times) <= np.timedelta64(0)).any():
            raise Refusal(
                path, f"the times of '{name}' at '{location}' do not rise", "Export it again."
            )
        step = step_in(path, header)
        if step is not None and (axis := self._whole_axis(header, step, times)) is not None:
            # FEWS may leave out the events that are missing.
            whole = np.full(len(axis), np.nan)
            whole[np.searchsorted(axis, times)] = values
            times, values = axis, whole
        return PiSeries(name, location, self._member(header), header, step, times, values)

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
        text = member_in(header)
        if not text or (text.isdecimal() and len(text) < 10):
            return int(text) if text else None
        if text not in self._member_ids:
            self._member_ids.append(text)
        # Far from any member that has a number of its own.
        number = 1_000_000_000 + self._member_ids.index(text)
        self._notes.info(f"{self._path}: ensemble member '{text}' is realization {number}")
        return number

    def _with_binary_values(self, found: list[PiSeries]) -> list[PiSeries]:
        path = self._path.with_suffix(".bin")
        require_file(path, MOST_BYTES)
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


def name_in(header: Element) -> str:
    tags = ("parameterId", "qualifierId")
    return "_".join((each.text or "").strip() for tag in tags for each in header.iterfind(tag))


def member_in(header: Element) -> str:
    return (
        header.findtext("ensembleMemberIndex") or header.findtext("ensembleMemberId") or ""
    ).strip()


def step_in(path: Path, header: Element) -> np.timedelta64 | None:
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
        raise Refusal(path, f"a timeStep is {step.attrib}", "Write whole numbers there.") from None
