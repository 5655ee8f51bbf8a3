"""Placeholders in job files: `${time0-2d:%Y%m%d}`, `${input.1}`, `${property.region}`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.jobs.confinement import Piece, require_confined
from hydrobridge.keys.values import parse_step
from hydrobridge.notes import keep_out_of_messages

if TYPE_CHECKING:
    from hydrobridge.formats.fews.run_info import RunInfo

_PLACEHOLDER = re.compile(r"\$(\$?)\{([^{}]*)\}")
_SHIFT = r"\s*([+-])\s*(\d+\s*[a-zA-Z]+)"
_EXPRESSION = re.compile(rf"(?P<name>.*?)(?P<shifts>(?:{_SHIFT})*)")
_LONGEST_EXPRESSION = 300
_LONGEST_PATH = 4096
# Between double quotes, YAML makes these of a backslash and what follows it.
_NOT_IN_A_PATH = re.compile("[\0\ud800-\udfff]")
_PROPERTY = "property."
# How a time is written. A path cannot have colons on Windows.
_ALONE, _IN_TEXT = "%Y-%m-%dT%H:%M:%S", "%Y%m%d%H%M"


class Placeholders:
    def __init__(self, time0: datetime | None = None, run: "RunInfo | None" = None) -> None:
        values: dict[str, Any] = {}
        self._ambiguous: set[str] = set()
        if run:
            values = {
                "time0": run.time0,
                "start": run.start,
                "end": run.end,
                "work_dir": run.work_dir,
                "inputs": run.inputs,
            }
            for side, paths in (("input", run.inputs), ("output", run.outputs)):
                names = [PureWindowsPath(path).name for path in paths]
                counts = Counter(names)
                for number, (path, name) in enumerate(zip(paths, names, strict=True), 1):
                    values[f"{side}.{number}"] = path
                    if counts[name] == 1:
                        values[f"{side}.{name}"] = path
                    else:
                        self._ambiguous.add(f"{side}.{name}")
            values |= {_PROPERTY + key: value for key, value in run.properties.items()}
        values["time0"] = time0 or values.get("time0")
        self._values = {name: value for name, value in values.items() if value is not None}

    def fill(
        self, value: Any, subject: str | Path, *, is_path: bool = False, has_paths: bool = False
    ) -> Any:
        """A job's value with the placeholders filled in. What is filled in is not read again.

        `has_paths` is for a value with paths somewhere in it, maybe among other texts.
        """
        has_paths |= is_path
        if isinstance(value, Mapping):
            return {
                key: self.fill(item, subject, has_paths=has_paths) for key, item in value.items()
            }
        if isinstance(value, list):
            filled = (
                self.fill(item, subject, is_path=is_path, has_paths=has_paths) for item in value
            )
            return [
                each for item in filled for each in (item if isinstance(item, list) else [item])
            ]
        if not isinstance(value, str):
            return value
        if "${" in _PLACEHOLDER.sub("", value).replace("$${", ""):
            raise Refusal(subject, f"a placeholder in '{value}' is not closed", "End it with }.")
        # So that a job file written on Windows also works elsewhere. Windows accepts both.
        value = value.replace("\\", "/") if is_path else value
        if (whole := _PLACEHOLDER.fullmatch(value)) and not whole[1]:
            found = self._value(whole[2], subject)
            if isinstance(found, list):
                return [str(path) for path in found]
            if not is_path:
                return _text(found, _ALONE)
        pieces = list(self._pieces(value, subject))
        if has_paths:
            require_confined(pieces, subject)
        text = "".join(
            each.text.replace("\\", "/") if is_path and each.property else each.text
            for each in pieces
        )
        if is_path and (len(text) > _LONGEST_PATH or _NOT_IN_A_PATH.search(text)):
            cause = f"no file can have the path {value[:60]!r}"
            raise Refusal(subject, cause, "Shorten it, or put it in 'single quotes'.")
        return text

    def _pieces(self, text: str, subject: str | Path) -> Iterator[Piece]:
        end = 0
        for match in _PLACEHOLDER.finditer(text):
            if match.start() > end:
                yield Piece(text[end : match.start()])
            end = match.end()
            found = match[0][1:] if match[1] else self._value(match[2], subject)
            name = match[2].strip()
            is_free_text = not match[1] and name.startswith(_PROPERTY) and name in self._values
            yield Piece(_text(found, _IN_TEXT), name if is_free_text else "")
        if text[end:]:
            yield Piece(text[end:])

    def _value(self, text: str, subject: str | Path) -> Any:
        expression, _, time_format = text.strip().partition(":")
        parts = _EXPRESSION.fullmatch(expression) if len(expression) < _LONGEST_EXPRESSION else None
        name, shifts = (
            (expression, "")
            if expression in self._values or not parts
            else (parts["name"], parts["shifts"])
        )
        if name not in self._values:
            raise Refusal(
                subject, f"the placeholder ${{{text}}} has no value in this run", self._remedy(name)
            )
        value = self._values[name]
        if name.startswith(_PROPERTY) and isinstance(value, str):
            for spelling in (value, str(Path(value)), str(Path(value.replace("\\", "/")))):
                keep_out_of_messages(spelling, f"${{{name}}}")
        if not (shifts or time_format):
            return value
        try:
            if not isinstance(value, datetime):
                raise ValueError("only a time can be shifted or formatted")
            value += sum(
                (parse_step(step) * int(f"{sign}1") for sign, step in re.findall(_SHIFT, shifts)),
                timedelta(),
            )
            return value.strftime(time_format) if time_format else value
        except (ValueError, OverflowError) as error:
            raise Refusal(
                subject,
                f"the placeholder ${{{text}}} cannot be filled ({error})",
                "Write it like ${time0-6h:%Y%m%d%H}.",
            ) from None

    def _remedy(self, name: str) -> str:
        if name in self._ambiguous:
            return "Several files have that name: choose by number, as in ${input.1}."
        if name == "time0":
            return "Give --time0 or --run-info."
        return (
            suggestion(name, self._values)
            if "start" in self._values
            else "Give --run-info; without it there is only ${time0}."
        )


def _text(value: object, time_format: str) -> str:
    return value.strftime(time_format) if isinstance(value, datetime) else str(value)
