"""A group of job keys. The command's options, the schema and the checks all follow from it."""

from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, ClassVar, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict


class Keys(BaseModel):
    """Job keys as typed fields, each with a docstring under it that serves as its help."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    # Under which the command's help and the manual list the keys that this class adds.
    heading: ClassVar[str] = ""

    def given(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        fields = type(self).model_fields
        return {
            key: value
            for key, value in self
            if value != fields[key].get_default(call_default_factory=True)
        }


@dataclass(frozen=True)
class Option:
    """Annotates a key with how the command shows it."""

    metavar: str = "VALUE"
    # Only where that is not the key's name with dashes.
    flag: str = ""
    # Whether the key names a file that the job reads, which a cycle then watches and waits for.
    is_input: bool = False


InputPath: TypeAlias = Annotated[Path | None, Option("FILE", is_input=True)]


@dataclass(frozen=True)
class Key:
    """One declared key."""

    name: str
    owner: type[Keys]

    @property
    def description(self) -> str:
        return " ".join((self.owner.model_fields[self.name].description or "").split())

    @property
    def option(self) -> Option:
        marks = self.owner.model_fields[self.name].metadata
        return next((mark for mark in marks if isinstance(mark, Option)), Option())

    @property
    def flag(self) -> str:
        return self.option.flag or f"--{self.name.replace('_', '-')}"

    @property
    def default(self) -> Any:
        field = self.owner.model_fields[self.name]
        return None if field.is_required() else field.get_default(call_default_factory=True)

    def takes(self, *kinds: type) -> bool:
        """Whether its value may be of one of these types."""
        annotation = self.owner.model_fields[self.name].annotation
        is_union = get_origin(annotation) in (Union, UnionType)
        choices = get_args(annotation) if is_union else (annotation,)
        bare = (get_args(each)[0] if get_origin(each) is Annotated else each for each in choices)
        return any((get_origin(each) or each) in kinds for each in bare)

    def holds(self, kind: type) -> bool:
        """Whether its value may have this type anywhere in it: in a list, mapping or group."""
        pending: list[Any] = [self.owner.model_fields[self.name].annotation]
        seen: list[Any] = []
        while pending:
            if (each := pending.pop()) not in seen:
                seen.append(each)
                fields = getattr(each, "model_fields", {}).values()
                pending += [*get_args(each), *(field.annotation for field in fields)]
        return kind in seen


def keys_in(*groups: type[Keys]) -> dict[str, Key]:
    """The keys of these groups, each with the class that declares it. The first of a name wins."""
    found: dict[str, Key] = {}
    for group in groups:
        for owner in reversed(group.__mro__):
            if issubclass(owner, Keys):
                for name in owner.model_fields:
                    found.setdefault(name, Key(name, owner))
    return found
