"""All messages of one parameter in a job's GRIB files, narrowed by the key `select`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress

import numpy as np

from hydrobridge.conventions.choices import LEVEL, MEMBER, RUN, Choices, labels_of, names_its_level
from hydrobridge.errors import Refusal
from hydrobridge.formats.cf.grib.index import Entry

_HOUR = np.timedelta64(1, "h")


class Parameter:
    """Levels and step types are compared over all files, since each may have a file of its own."""

    def __init__(self, entries: Sequence[Entry], choices: Choices) -> None:
        self._choices, self._name = choices, entries[0].name
        lasting = _lasting(entries)
        self.entries = lasting or list(entries)
        self.chosen: dict[str, str] = {}
        self.surplus: dict[str, list[str]] = {}
        self.mismatch: Refusal | None = None
        self._choose_level()
        self._choose_if_several("stepType", lambda each: each.step_type)
        for key in dict.fromkeys(key for each in self.entries for key, _ in each.others):
            self._choose_if_several(key, partial(_other, key))
        if any(each.member is not None for each in self.entries):
            self._choose(["number", MEMBER], lambda each: str(each.member or 0))
        self._choose(["time", RUN], lambda each: labels_of(np.array(each.run))[0])
        self._choose(["step"], lambda each: labels_of(np.array((each.end - each.run) / _HOUR))[0])
        if not lasting and not self.mismatch:
            self.mismatch = Refusal(
                entries[0].file.path,
                f"'{self._name}' covers no time, since this is the start of its forecast",
                "Add the files of later steps.",
            )

    def _choose_level(self) -> None:
        kinds = self._distinct(lambda each: each.level_type)
        # To select a level of one type is also to select that type.
        named = [kind for kind in kinds if self._choices.key_for([kind])]
        if named and not self._choices.key_for(["typeOfLevel"]):
            self.entries = [each for each in self.entries if each.level_type == named[0]]
        elif len(kinds) > 1 and self._choices.key_for([LEVEL]):
            self._choose([LEVEL], lambda each: each.level)
        self._choose_if_several("typeOfLevel", lambda each: each.level_type)
        if "typeOfLevel" in self.surplus:
            for kind in kinds:
                self._choices.among([kind], list)
            return
        kind, levels = self.entries[0].level_type, self._distinct(lambda each: each.level)
        is_level = len(levels) > 1 or kind.startswith("isobaric")
        names = [kind, LEVEL] if is_level else [kind]
        is_own = len(levels) == 1 and names_its_level(self._name, levels[0])
        self._choose(names, lambda each: each.level, is_binding=not is_own)
        self._note(kind, lambda each: each.level)

    def _choose_if_several(self, name: str, label: Callable[[Entry], str]) -> None:
        """`stepType=avg` settles a doubt, and does not shut out all instants."""
        self._choose([name], label, is_binding=len(self._distinct(label)) > 1)
        self._note(name, label)

    def _choose(
        self, names: Sequence[str], label: Callable[[Entry], str], *, is_binding: bool = True
    ) -> None:
        is_chosen = self._choices.among(names, lambda: list(self._labels(label)))
        if is_chosen is not None and is_chosen.any():
            self.entries = list(compress(self.entries, is_chosen))
        elif is_chosen is not None and is_binding:
            path = self.entries[0].file.path
            self.mismatch = self._choices.lacking(path, self._name, names, self._distinct(label))

    def _note(self, name: str, label: Callable[[Entry], str]) -> None:
        if len(labels := self._distinct(label)) > 1:
            self.surplus[name] = labels
        else:
            self.chosen[name] = labels[0]

    def _labels(self, label: Callable[[Entry], str]) -> Iterator[str]:
        return map(label, self.entries)

    def _distinct(self, label: Callable[[Entry], str]) -> list[str]:
        return list(dict.fromkeys(self._labels(label)))


def _lasting(entries: Sequence[Entry]) -> list[Entry]:
    """Without the interval of no length at a forecast's start, which some call an instant."""
    intervals = [each for each in entries if each.is_interval]
    has_instants = not intervals or any(
        each.end > each.run for each in entries if not each.is_interval
    )
    return [
        each for each in entries if (each.end > each.start if each.is_interval else has_instants)
    ]


def _other(key: str, entry: Entry) -> str:
    return dict(entry.others).get(key, "none")
