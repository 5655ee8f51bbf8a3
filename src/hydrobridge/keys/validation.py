"""From what a user wrote to typed keys, or to a refusal for each fault."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.keys.model import Keys

Model = TypeVar("Model", bound=Keys)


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


def _refusal(fault: Mapping[str, Any], model: type[Keys], subject: str | Path) -> Refusal:
    required = {name for name, field in model.model_fields.items() if field.is_required()}
    location = [str(part) for part in fault["loc"] if part not in ("str", "Position", "[key]")]
    key = ".".join(location)
    if fault["type"] == "extra_forbidden":
        owner = _inner(model.model_fields[location[0]].annotation) if location[1:] else model
        return Refusal(
            subject,
            f"there is no key '{key}'",
            suggestion(location[-1], (owner or model).model_fields),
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


def _inner(annotation: Any) -> type[Keys] | None:
    """The keys that lie inside a key's value."""
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        return annotation
    return next(filter(None, map(_inner, get_args(annotation))), None)
