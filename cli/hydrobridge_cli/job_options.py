"""Job keys as options. Their values stay text, so that they are checked as in a job file."""

import re
from collections.abc import Mapping
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from hydrobridge.errors import Refusal
from hydrobridge.keys.model import Key, keys_in
from hydrobridge.keys.variables import THE_REST, VariableRule
from hydrobridge.pipeline.job import job_keys

_ONLY_IN_JOB_FILES = ("model_period", "sources", "name", "pictures")
_SOURCES = typer.Argument(metavar="SOURCE...", help="Files or patterns. The format is recognised.")
# The keys of one variable's rule that have an option of their own.
_CORRECTIONS = {name: key for name, key in keys_in(VariableRule).items() if name != "target"}


def parameters() -> list[Parameter]:
    annotations: dict[str, Any] = {"sources": Annotated[list[Path], _SOURCES]}
    for name, key in _keys().items():
        is_repeatable = key.takes(dict, list, tuple)
        kind = bool if key.takes(bool) else list[str] | None if is_repeatable else str | None
        annotations[name] = _option(key, kind, key.owner.heading or "Plugins")
        if name == "variables":
            for each, rule in _CORRECTIONS.items():
                annotations[each] = _option(rule, list[str] | None, key.owner.heading)
    return [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY,
            annotation=annotation,
            default=Parameter.empty if name in ("sources", "to", "out") else None,
        )
        for name, annotation in annotations.items()
    ]


def job_keys_from(options: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, key in _keys().items():
        if name == "variables":
            keys[name] = _variables(
                options[name] or [], {each: options[each] for each in _CORRECTIONS}
            )
        elif (value := options[name]) not in (None, [], ()):
            keys[name] = _pairs(key.flag, value) if key.takes(dict) else value
    keys["quantities"] = [
        name.strip() for names in keys.get("quantities", []) for name in names.split(",")
    ]
    keys["stand_ins"] = {name: _stand_in(text) for name, text in keys.get("stand_ins", {}).items()}
    return keys


def _keys() -> dict[str, Key]:
    """Those of the job itself first, then the common ones, and then each format's."""
    keys = {name: key for name, key in job_keys().items() if name not in _ONLY_IN_JOB_FILES}
    return {"to": keys["to"], "out": keys["out"]} | keys


def _option(key: Key, kind: Any, heading: str) -> Any:
    text = re.sub(r"`(\w+)`", lambda name: f"--{name[1].replace('_', '-')}", key.description)
    if key.default and "Default" not in text:
        text += f" Default: {key.default}."
    # A switch that is on by default also needs a way to turn it off.
    flag = f"{key.flag}/--no-{key.flag[2:]}" if key.default is True else key.flag
    metavar = "" if kind is bool else key.option.metavar
    option = typer.Option(
        flag, metavar=metavar, help=text, show_default=False, rich_help_panel=heading
    )
    return Annotated[bool | None if kind is bool else kind, option]


def _variables(
    chosen: list[str], corrections: dict[str, list[str] | None]
) -> dict[str, dict[str, Any]]:

    rules: dict[str, dict[str, Any]] = {}
    for text in chosen:
        name, _, target = text.partition("=")
        rules.setdefault(name, {"target": []})["target"] += [target] if target else []
    for key, texts in corrections.items():
        for name, value in _pairs(f"--{key}", texts).items():
            if chosen and name not in rules:
                raise Refusal(
                    f"--{key}",
                    f"'{name}' is not one of the variables given with --var",
                    f"Add --var {name}, or correct the name.",
                )
            rules.setdefault(name, {})[key] = value
    return rules | {THE_REST: {}} if rules and not chosen else rules


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or []]
    for name, equals, value in pairs:
        if not (name and value):
            raise Refusal(
                option, f"'{name}{equals}{value}' is not a pair", "Write it as NAME=VALUE."
            )
    return {name: value for name, _, value in pairs}


def _stand_in(text: str) -> str | dict[str, str]:
    lon, comma, lat = text.partition(",")
    return {"lon": lon, "lat": lat} if comma else text
