"""The keys that choose variables, and say what they are."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, field_validator, model_validator

from hydrobridge.keys.model import Keys, Option
from hydrobridge.keys.values import one_or_more

WindPart: TypeAlias = Literal["east", "north", "x", "y", "speed", "from_direction", "to_direction"]
Quantity: TypeAlias = Literal["water_level", "current", "wind", "wave_spectrum"]
Timing: TypeAlias = Literal[
    "instant", "interval_end", "interval_start", "interval_middle", "own_date", "accumulated"
]


# Under `variables`: also whatever else can be matched beyond doubt.
THE_REST = "*"


class VariableRule(Keys):
    """What to do with one source variable."""

    target: Annotated[
        tuple[str, ...], BeforeValidator(one_or_more, json_schema_input_type=list[str] | str)
    ] = ()
    """Its name in the target, or several. Default: matched for HYPE, unchanged for FEWS."""
    units: Annotated[str | None, Option("SOURCE=UNIT")] = None
    """A variable's unit, where the file has none or a wrong one."""
    timing: Annotated[Timing | None, Option("SOURCE=KIND")] = None
    """What its stamps mean: instant, interval_end, interval_start, interval_middle, own_date or
    accumulated."""

    @model_validator(mode="before")
    @classmethod
    def _from_target_alone(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | cls) else {"target": value}


class VariableKeys(Keys):
    heading = "Variables"

    variables: Annotated[dict[str, VariableRule], Option("SOURCE[=TARGET]", "--var")] = {}
    """The source variables to convert. Default: whatever can be matched beyond doubt."""
    quantities: Annotated[
        tuple[Quantity, ...],
        BeforeValidator(one_or_more, json_schema_input_type=list[Quantity] | Quantity),
        Option("NAME", "--quantity"),
    ] = ()
    """Which of water_level, current, wind and wave_spectrum to convert. Default: all there are."""

    @field_validator(
        "variables", mode="before", json_schema_input_type=dict[str, VariableRule] | list[str] | str
    )
    @classmethod
    def _from_names_alone(cls, value: Any) -> Any:
        names = one_or_more(value)
        is_list = isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)
        return dict.fromkeys(names) if is_list else value
