"""One conversion, as the command line, a job file or a flow gives it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.keys import Options, Position, Strict, VariableRule, one_or_more

Model = TypeVar("Model", bound=BaseModel)


class Schedule(Strict):
    cron: str
    """When cycles are due, as five cron fields."""
    timezone: str = "UTC"
    """The IANA zone in which `cron` is read."""


_NESTED: dict[str, type[BaseModel]] = {
    "variables": VariableRule,
    "stand_ins": Position,
    "schedule": Schedule,
}


class Extraction(Options):
    sources: Annotated[
        tuple[Path, ...],
        BeforeValidator(one_or_more, json_schema_input_type=list[str] | str),
        Field(min_length=1),
    ]
    """Files or patterns: pieces in time in order of priority, partitions, or other variables."""

    @property
    def inputs(self) -> list[Path]:
        """The files and patterns that are read."""
        return [
            path for path in (*self.sources, self.at, self.like, self.mesh, self.id_map) if path
        ]

    def relative_to(self, folder: Path) -> Self:
        """With each relative path taken from `folder`."""

        def placed(path: Path) -> Path:
            # A name may begin with a ~ that stands for no user.
            return folder / (path.expanduser() if path.parts[:1] == ("~",) else path)

        paths = {key: placed(value) for key, value in self if isinstance(value, Path)}
        return self.model_copy(update=paths | {"sources": tuple(map(placed, self.sources))})


def require_report_name(path: Path) -> Path:
    if path.suffix.lower() not in (".json", ".html", ".htm"):
        raise Refusal(path, "a run report is JSON or HTML", "End its name in .json or .html.")
    return path


def require_not_an_input(path: Path, inputs: Iterable[Path]) -> None:
    if path.resolve() in {each.resolve() for each in inputs}:
        raise Refusal(
            path, "this file is in use by the run, and would be overwritten", "Choose another name."
        )


class Job(Extraction):
    to: str
    """hype, hype-text, fews-grid, fews-series, fews-pi, protide, or a plugin's target."""
    out: Path
    """The folder for HYPE and PROTIDE; the file for FEWS."""
    name: str = ""
    """For messages and reports, and for choosing jobs to run."""
    report: Annotated[Path, AfterValidator(require_report_name)] | None = None
    """Write the run report here: FILE.json, or FILE.html for a page with the map and the series."""
    pictures: bool = False
    """Draw the map and the series, also if `report` is not a page."""


def validated(model: type[Model], values: Mapping[str, Any], subject: str | Path) -> Model:
    """A model from what a user wrote, or a refusal."""
    result, faults = validated_as_far_as_possible(model, values, subject)
    if result is None or faults:
        raise faults[0]
    return result


def validated_as_far_as_possible(
    model: type[Model], values: Mapping[str, Any], subject: str | Path
) -> tuple[Model | None, list[Refusal]]:
    """All faults, and the model without the faulty keys if it can do without them."""
    # A key without a value is as good as absent.
    given = {
        key: value
        for key, value in values.items()
        if value is not None or key not in model.model_fields
    }
    try:
        return model.model_validate(given), []
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause.
        errors = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    by_key = {fault["loc"][:2]: fault for fault in reversed(errors)}
    faults = [
        _refusal(fault, model, subject) for fault in errors if by_key[fault["loc"][:2]] is fault
    ]
    faulty = {location[0] for location in by_key if location}
    with suppress(ValidationError):
        return model.model_validate(
            {key: value for key, value in given.items() if key not in faulty}
        ), faults
    return None, faults


def _refusal(fault: Mapping[str, Any], model: type[BaseModel], subject: str | Path) -> Refusal:
    required = {name for name, field in model.model_fields.items() if field.is_required()}
    location = [str(part) for part in fault["loc"] if part not in ("str", "Position", "[key]")]
    key = ".".join(location)
    if fault["type"] == "extra_forbidden":
        owner = _NESTED.get(location[0], model) if location[1:] else model
        return Refusal(
            subject, f"there is no key '{key}'", suggestion(location[-1], owner.model_fields)
        )
    if fault["type"] == "missing":
        return Refusal(
            subject, f"'{key}' is missing", f"Add it; {', '.join(sorted(required))} must be given."
        )
    advice = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not location:
        cause, _, advice = advice.partition("; ")
    else:
        cause = f"'{key}' cannot be {repr(fault['input'])[:80]}"
    return Refusal(subject, cause, f"{advice[:1].upper()}{advice[1:]}.")
