"""info.txt, read by HYPE's own rules."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.files.encodings import state_guess_in_text
from hydrobridge.files.opening import MEBIBYTE, read_text
from hydrobridge.keys.values import parse_step
from hydrobridge.notes import Notes

_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(?:\s*(\d\d?):?(\d\d))?")
# Apostrophes hold a word together, and = is as good as a space.
_WORD = re.compile(r"'([^']*)'|([^\s=]+)")


class Line(NamedTuple):
    # Empty for a comment.
    code: str
    words: list[str]
    text: str


@dataclass(frozen=True)
class Info:
    path: Path
    lines: list[Line]

    @classmethod
    def read(cls, path: Path) -> "Info":
        lines = []
        for text in read_text(path, MEBIBYTE).split("\n"):
            words = [quoted or bare for quoted, bare in _WORD.findall(text.partition("!!")[0])]
            lines.append(Line(words[0].lower() if words else "", words[1:], text))
        folders = (word for line in lines if line.code.endswith("dir") for word in line.words)
        state_guess_in_text(path, folders, Notes())
        return cls(path, lines)

    @cached_property
    def _settings(self) -> dict[str, list[str]]:
        return {line.code: line.words for line in self.lines if line.words}

    def word(self, code: str, default: str = "") -> str:
        return self._settings.get(code, [default])[0]

    def is_on(self, code: str, *, default: bool = False) -> bool:
        return self.word(code, "y" if default else "n").lower().startswith(("y", "j", "1"))

    @property
    def step_as_written(self) -> str:
        return re.sub(
            r"^(\d+)\s*([a-zA-Z]+).*", r"\1\2", " ".join(self._settings.get("steplength", ["1d"]))
        )

    @property
    def step(self) -> np.timedelta64:
        text = self.step_as_written.lower()
        try:
            if step := parse_step(text):
                return np.timedelta64(step, "s")
        except ValueError:
            pass
        raise Refusal(
            self.path, f"steplength '{text}' cannot be read", "Write it like 1d, 6h or 15min."
        )

    def date(self, code: str) -> np.datetime64:
        try:
            if match := _DATE.match(" ".join(self._settings.get(code, []))):
                fields = (int(field or 0) for field in match.groups())
                return np.datetime64("{:04}-{:02}-{:02}T{:02}:{:02}".format(*fields), "s")
        except ValueError:
            pass
        raise Refusal(self.path, f"{code} is missing or is not a date", "Write it like 2001-01-31.")
