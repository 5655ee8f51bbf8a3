"""Placeholders in job files: `${time0-2d:%Y%m%d}`, `${input.1}`, `${property.region}`."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.keys.values import parse_step
from hydrobridge.notes import keep_out_of_messages

if TYPE_CHECKING:
    from hydrobridge.formats.fews.run_info import RunInfo

_PLACEHOLDER = re.compile(r"\$(\$?)\{([^{}]*)\}")
_SHIFT = r"\s*([+-])\s*(\d+\s*[a-zA-Z]+)"
_EXPRESSION = re.compile(rf"(?P<name>.*?)(?P<shifts>(?:{_SHIFT})*)")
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
                for number, (path, name) in enumerate(zip(paths, names, strict=True), 1):
                    values[f"{side}.{number}"] = path
                    if names.count(name) == 1:
                        values[f"{side}.{name}"] = path
                    else:
                        self._ambiguous.add(f"{side}.{name}")
            values |= {_PROPERTY + key: value for key, value in run.properties.items()}
        values["time0"] = time0 or values.get("time0")
        self._values = {name: value for name, value in values.items() if value is not None}

    def fill(self, value: Any, subject: str | Path, *, is_path: bool = False) -> Any:
        """A job's value with the placeholders filled in. What is filled in is not read again."""
        if isinstance(value, Mapping):
            return {key: self.fill(item, subject) for key, item in value.items()}
        if isinstance(value, list):
            filled = (self.fill(item, subject, is_path=is_path) for item in value)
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
            return _text(found, _IN_TEXT if is_path else _ALONE)
        return _PLACEHOLDER.sub(
            lambda match: (
                match[0][1:] if match[1] else _text(self._value(match[2], subject), _IN_TEXT)
            ),
            value,
        )

    def _value(self, text: str, subject: str | Path) -> Any:
        expression, _, time_format = text.strip().partition(":")
        parts = _EXPRESSION.fullmatch(expression)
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
            for spelling in (value, str(Path(value))):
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
