"""The series in a file of PI time series, in XML or JSON."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import IncompleteInput, Refusal, counted
from hydrobridge.files.cache import fingerprint
from hydrobridge.files.opening import MEBIBYTE, InputFile, require_file
from hydrobridge.formats.fews.pi_json import is_pi_json, json_elements
from hydrobridge.formats.fews.xml import closed_elements, number_in, state_guessed_encoding
from hydrobridge.formats.fews.zones import ZONE_TAGS, to_utc, wall_time, zone_of
from hydrobridge.notes import Notes
from hydrobridge.series.identity import MAIN, Identity, member_number, names_by_number
from hydrobridge.series.vertical_datums import datum_named

DATUM_LABEL = "vertical datum: "
MOST_BYTES = 16 * 1024 * MEBIBYTE
_MOST_STEPS = 20_000_000
# Events that are left out take memory, but no room in the file.
_MOST_LEFT_OUT, _LEFT_OUT_PER_EVENT = 50_000_000, 100
_SECONDS_PER = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 7 * 86400}
# From 6 to 8 unreliable, 9 missing, 10 deleted and 12 set to unreliable.
_UNRELIABLE_OR_MISSING = ("6", "7", "8", "9", "10", "12")


@dataclass(frozen=True, eq=False)
class PiSeries:
    path: Path
    identity: Identity
    location: str
    member: int | None
    header: Element
    step: np.timedelta64 | None
    times: Times
    values: Floats

    @property
    def units(self) -> str:
        return self.header.findtext("units", "").strip()

    @property
    def member_name(self) -> str:
        """Empty for a member that only has an index."""
        text = member_in(self.header)
        is_index = self.header.findtext("ensembleMemberIndex") and text.isdecimal()
        return "" if is_index and len(text) < 10 else text

    @property
    def times_with_values(self) -> Times:
        return self.times[~np.isnan(self.values)]


class PiReader:
    """`zone` is that of a file which names none."""

    def __init__(self, file: InputFile, notes: Notes, zone: tzinfo | None = None) -> None:
        self._path, self._is_json, self._notes = file.path, is_pi_json(file), notes
        self._given_zone, self._zone = zone, zone or UTC
        self.names_its_zone = False
        self._spare_steps = _MOST_LEFT_OUT
        # Most series have the times of the one before, and share one copy of them.
        self._last: tuple[object, Times] | None = None
        self._axes: dict[str, Times] = {}

    def read(self) -> list[PiSeries]:
        found, has_events = [], False
        for element in self._elements():
            if element.tag in ZONE_TAGS:
                self._zone, self.names_its_zone = zone_of(self._path, element), True
            elif element.tag == "series":
                has_events |= element.find("event") is not None
                if self._is_of_numbers(element):
                    found.append(self._series(element))
                element.clear()
        names_by_number(((each.member or 0, each.member_name) for each in found), self._path)
        self._require_distinct(found)
        names = ((each.location, each.identity.name, each.member_name) for each in found)
        state_guessed_encoding(self._path, chain.from_iterable(names), self._notes)
        found = [each for each in found if each.times.size]
        if found and not (self.names_its_zone or self._given_zone):
            self._notes.assume(
                self._path,
                "it names no time zone, so its times are taken as UTC",
                "Give its zone with --pi-time-zone.",
            )
        return self._with_binary_values(found) if found and not has_events else found

    def _elements(self) -> Iterator[Element]:
        if self._is_json:
            return json_elements(self._path, MOST_BYTES)
        return closed_elements(self._path, "TimeSeries", MOST_BYTES)

    def _is_of_numbers(self, series: Element) -> bool:
        """A spectrum has a row of values at each time, along the axis that it names."""
        if all(series.find(f"header/{tag}") is None for tag in ("domainParameterId", "domainAxis")):
            return True
        name = series.findtext("header/parameterId")
        self._notes.warn(f"{self._path}: '{name}' has several values at each time, and is left out")
        return False

    def _require_distinct(self, found: list[PiSeries]) -> None:
        seen: dict[object, PiSeries] = {}
        for each in found:
            identity = each.identity
            key = identity.kind, identity.ensemble or MAIN, each.location, each.member
            if (first := seen.setdefault(key, each)) is not each:
                differing = [
                    tag
                    for tag in ("moduleInstanceId", "forecastDate", "timeStep")
                    if _content(first.header, tag) != _content(each.header, tag)
                ]
                how = f", with another {' and '.join(differing)}" if differing else ""
                raise Refusal(
                    self._path,
                    f"it has several series of '{identity.name}' at '{each.location}'{how}",
                    "Export one, or tell them apart with qualifiers.",
                )

    def _series(self, element: Element) -> PiSeries:
        path, header = self._path, element.find("header")
        if header is None or not all(
            header.findtext(tag, "").strip() for tag in ("locationId", "parameterId")
        ):
            raise Refusal(path, "a series has no locationId or parameterId", "Export it again.")
        identity, location = identity_in(header), header.findtext("locationId", "").strip()
        name, member = identity.name, member_number(text) if (text := member_in(header)) else None
        events = element.findall("event")
        times = self._times_of_events(events)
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
        times = self._axes.setdefault(fingerprint(times.view(np.int64)), times)
        return PiSeries(path, identity, location, member, header, step, times, values)

    def _times_of_events(self, events: list[Element]) -> Times:
        texts = self._zone, [(event.get("date"), event.get("time")) for event in events]
        if self._last is None or self._last[0] != texts:
            self._last = texts, self._times(events)
        return self._last[1]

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
        steps = int((ends.max() - ends.min()) // step)
        self._spare_steps += _LEFT_OUT_PER_EVENT * len(times) - steps
        if steps > _MOST_STEPS or self._spare_steps < 0:
            raise Refusal(
                self._path,
                f"a series spans over {_MOST_STEPS} steps"
                if steps > _MOST_STEPS
                else f"its series span over {_MOST_LEFT_OUT} steps that have no event",
                "Check its dates and its timeStep.",
            )
        return np.arange(ends.min(), ends.max() + step, step)

    def _with_binary_values(self, found: list[PiSeries]) -> list[PiSeries]:
        path = self._path.with_suffix(".bin")
        if self._is_json:
            raise Refusal(
                self._path,
                "it has headers and no events",
                "Request a period with values, without onlyHeaders.",
            )
        if not path.exists():
            raise IncompleteInput(
                self._path,
                f"it has no events, so its values belong in {path.name}, which is absent",
                "Put that file beside it, or export it without exportBinFile and "
                "omitMissingValues.",
            )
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


def _content(header: Element, tag: str) -> list[object]:
    return [(each.text, each.attrib) for each in header.iterfind(tag)]


def datum_in(header: Element) -> str:
    """PI has no element for a datum, so one that the unit does not name is in the description."""
    return datum_named(header.findtext("fileDescription", "").partition(DATUM_LABEL)[2])


def identity_in(header: Element) -> Identity:
    qualifiers = ((each.text or "").strip() for each in header.iterfind("qualifierId"))
    return Identity(
        header.findtext("parameterId", "").strip(),
        tuple(qualifiers),
        header.findtext("ensembleId", "").strip() if member_in(header) else "",
    )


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
