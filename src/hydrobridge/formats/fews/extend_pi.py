"""Adding to a file of PI XML, one series at a time. Old events keep their text and their flags."""

import itertools
import math
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
from defusedxml.ElementTree import fromstring

from hydrobridge.arrays import Times
from hydrobridge.errors import Refusal
from hydrobridge.formats.fews.joining import Written, question_datum, require_alike
from hydrobridge.formats.fews.pi_reader import MOST_BYTES, datum_in, identity_in, member_in, step_in
from hydrobridge.formats.fews.xml import closed_elements
from hydrobridge.formats.fews.zones import ZONE_TAGS, wall_time, zone_of
from hydrobridge.notes import Notes
from hydrobridge.series.extension import (
    Extension,
    Stamps,
    joined_times,
    reading_earlier,
)
from hydrobridge.series.identity import MAIN
from hydrobridge.series.timeaxis import NO_TIME, SECOND


class _Key(NamedTuple):
    kind: tuple[str, frozenset[str]]
    location: str
    ensemble: str
    member: str


class EarlierSeries:
    """The series of an earlier file, set aside in `store` until their turn."""

    def __init__(self, path: Path, store: IO[bytes], notes: Notes) -> None:
        self._path, self._store, self._notes = path, store, notes
        self._places: dict[_Key, tuple[int, int]] = {}
        self._written: dict[object, set[Written]] = {}
        with reading_earlier(path):
            has_zone = self._set_aside()
        if not has_zone:
            notes.assume(
                path,
                "it names no time zone, so its times are taken as UTC",
                "If they are, add <timeZone>0.0</timeZone> to it.",
            )

    def _set_aside(self) -> bool:
        """Gives whether the file names its zone."""
        path, has_events, has_zone = self._path, False, False
        for element in closed_elements(path, "TimeSeries", MOST_BYTES):
            has_zone |= element.tag in ZONE_TAGS
            if element.tag in ZONE_TAGS and zone_of(path, element) != UTC:
                raise Refusal(path, "its times are not in UTC", "")
            if element.tag == "series":
                key, name = _key(element), identity_in(_header(element)).name
                if key in self._places or not (name and key.location):
                    raise Refusal(path, f"its series of '{name}' cannot be told apart", "")
                self._written.setdefault(key.kind, set()).add(_written(element))
                has_events |= element.find("event") is not None
                self._places[key] = (self._store.tell(), self._store.write(_text(element).encode()))
                element.clear()
        if not has_events and path.with_suffix(".bin").exists():
            raise Refusal(path, "its values are in a binary file", "")
        return has_zone

    def joined_with(self, text: str, stamps: Stamps) -> str:
        """A new series, with the earlier events of the one that has its identity."""
        new = fromstring(text)
        key, written, name = _key(new), _written(new), identity_in(_header(new)).name
        earlier = self._written.get(key.kind, set())
        # A file may hold a parameter both with and without members.
        for each in {e for e in earlier if e.has_members == written.has_members} or earlier:
            require_alike(self._path, name, each, written)
            question_datum(self._path, name, each, written, self._notes)
        if key not in self._places:
            return text
        return _text(self._joined(fromstring(self._take(key)), new, name, stamps))

    def others(self) -> Iterator[str]:
        """The series that no new one has joined."""
        return map(self._take, list(self._places))

    def _take(self, key: _Key) -> str:
        offset, size = self._places.pop(key)
        self._store.seek(offset)
        return self._store.read(size).decode()

    def _joined(self, old: Element, new: Element, name: str, stamps: Stamps) -> Element:
        path, header = self._path, _header(old)
        old_events, new_events = old.findall("event"), new.findall("event")
        events = [*old_events, *new_events]
        with reading_earlier(path):
            old_times, step = _times(path, old_events), step_in(path, header)
            is_missing = [*_are_missing(path, old), *_are_missing(path, new)]
        old_stamps = Stamps.stored(old_times, step, are_intervals=stamps.are_intervals)
        # In place of each value its event's number, which shows the winner at each time.
        numbers = np.where(is_missing, np.nan, np.arange(len(events)))
        old_numbers, new_numbers = np.split(numbers, [len(old_events)])
        extension = Extension(old_stamps, stamps, old_numbers.take, new_numbers.take)
        extension.check(path, name, self._notes)
        times = joined_times(old_times, stamps.times, [extension])
        at_time = dict(zip([*stamps.times, *old_times], [*new_events, *old_events], strict=True))
        kept = [
            at_time[time] if np.isnan(number) else events[int(number)]
            for time, number in zip(times, extension.values_at(times), strict=True)
        ]
        # The old header stays, and with it its mark for missing values.
        for event in itertools.compress(new_events, np.isnan(new_numbers)):
            event.set("value", header.findtext("missVal", "").strip() or "NaN")
        _set_times(header, kept, _shared_step(times, step, stamps))
        old[:] = [header, *old.findall("properties"), *kept, *old.findall("comment")]
        return old


def _header(series: Element) -> Element:
    header = series.find("header")
    return Element("header") if header is None else header


def _key(series: Element) -> _Key:
    header = _header(series)
    identity, location = identity_in(header), header.findtext("locationId", "").strip()
    return _Key(identity.kind, location, identity.ensemble or MAIN, member_in(header))


def _written(series: Element) -> Written:
    units, kind = (_header(series).findtext(tag, "").strip() for tag in ("units", "type"))
    return Written(units, kind, bool(member_in(_header(series))), datum_in(_header(series)))


def _times(path: Path, events: list[Element]) -> Times:
    times = np.array([wall_time(path, event) for event in events], "datetime64[s]")
    if (np.diff(times) <= NO_TIME).any():
        raise Refusal(path, "the times of a series do not rise", "")
    return times


def _are_missing(path: Path, series: Element) -> list[bool]:
    try:
        mark = float(_header(series).findtext("missVal", "").strip() or "NaN")
        values = [float(event.get("value", "NaN")) for event in series.iterfind("event")]
    except ValueError as error:
        raise Refusal(path, f"a value is not a number ({error})", "") from None
    return [value == mark or math.isnan(value) for value in values]


def _shared_step(times: Times, old: np.timedelta64 | None, new: Stamps) -> np.timedelta64 | None:
    step = old if np.isnat(new.steps).all() else new.step
    if step is None:
        return None
    # A gap does not end a series' step, since missing events may be left out.
    is_even = not (np.diff(times) % step).any() if step == old else (np.diff(times) == step).all()
    return step if is_even else None


def _set_times(header: Element, events: list[Element], step: np.timedelta64 | None) -> None:
    for tag, event in (("startDate", events[0]), ("endDate", events[-1])):
        for element in header.iterfind(tag):
            element.attrib = {key: event.attrib[key] for key in ("date", "time")}
    for element in header.iterfind("timeStep"):
        element.attrib = (
            {"unit": "nonequidistant"}
            if step is None
            else {"unit": "second", "multiplier": str(step // SECOND)}
        )


def _text(series: Element) -> str:
    indent(series, level=1)
    series.tail = "\n"
    return "  " + tostring(series, encoding="unicode").replace('" />', '"/>')
