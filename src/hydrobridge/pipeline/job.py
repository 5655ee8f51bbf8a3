"""One conversion, or one half of it, as the command line, a job file or a task gives it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr
from pydantic_core import to_jsonable_python

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.formats.contract.keys import CommonKeys
from hydrobridge.formats.registry import declared_by_formats, key_groups
from hydrobridge.keys.model import Key, Keys, Option, keys_in
from hydrobridge.keys.validation import Model, validated, validated_as_far_as_possible
from hydrobridge.keys.values import one_or_more, placed_in


class Options(CommonKeys):
    """The common keys as fields, and beside them those that formats declare."""

    # Only those that differ from their defaults.
    _format_keys: dict[str, Any] = PrivateAttr(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, Any], subject: str | Path) -> Self:
        """From what a user wrote, or a refusal."""
        options, faults = cls.as_far_as_possible(values, subject)
        if options is None or faults:
            raise faults[0]
        return options

    @classmethod
    def as_far_as_possible(
        cls, values: Mapping[str, Any], subject: str | Path
    ) -> tuple[Self | None, list[Refusal]]:
        """All faults, and the options without the faulty keys if they can do without them."""
        common = {key: value for key, value in values.items() if key in cls.model_fields}
        others = {key: value for key, value in values.items() if key not in common}
        options, faults = validated_as_far_as_possible(cls, common, subject)
        of_formats, format_faults = _checked_by_formats(others, subject)
        if options:
            options._format_keys = of_formats
        # A misspelt key is also a missing one, and the spelling is the cause.
        return options, [*cls.unknown_among(others, subject), *faults, *format_faults]

    @classmethod
    def unknown_among(cls, names: Iterable[str], subject: str | Path) -> Iterator[Refusal]:
        for name in names:
            if name not in cls.model_fields and name not in declared_by_formats():
                yield Refusal(subject, f"there is no key '{name}'", cls._instead_of(name))

    @classmethod
    def _instead_of(cls, name: str) -> str:
        """A key of another task is not a misspelt one."""
        if name in Export.model_fields:
            return "Leave it out: it belongs to convert and export, which write files."
        if name in Extraction.model_fields:
            return "Leave it out: it belongs to convert and extract, which read files."
        return suggestion(name, [*cls.model_fields, *declared_by_formats()])

    @property
    def format_keys(self) -> Mapping[str, Any]:
        return self._format_keys

    def given(self) -> dict[str, Any]:
        return super().given() | self._format_keys

    def as_json(self) -> dict[str, Any]:
        """The given keys, as a report holds them."""
        of_formats = to_jsonable_python(self._format_keys, fallback=str)
        return self.model_dump(mode="json", exclude_defaults=True) | of_formats

    def keys_for(self, group: type[Model]) -> Model:
        """What a format gets: the keys that it declares, and no others."""
        own = {key: value for key, value in self.given().items() if key in group.model_fields}
        return validated(group, own, group.heading or "the job")

    @property
    def inputs(self) -> list[Path]:
        """The files and patterns that are read."""
        return [
            path
            for name, path in self.given().items()
            if (key := self._key(name)) and key.option.is_input
        ]

    def relative_to(self, folder: Path) -> Self:
        """With each relative path taken from `folder`."""
        moved = self.model_copy(
            update={key: placed_in(folder, value) for key, value in super().given().items()}
        )
        moved._format_keys = {
            key: placed_in(folder, value) for key, value in self._format_keys.items()
        }
        return moved

    @classmethod
    def is_path(cls, name: str) -> bool:
        return name == "sources" or bool((key := cls._key(name)) and key.takes(Path))

    @classmethod
    def has_paths(cls, name: str) -> bool:
        return bool((key := cls._key(name)) and key.holds(Path))

    @classmethod
    def _key(cls, name: str) -> Key | None:
        return Key(name, cls) if name in cls.model_fields else declared_by_formats().get(name)


def _checked_by_formats(
    values: Mapping[str, Any], subject: str | Path
) -> tuple[dict[str, Any], list[Refusal]]:
    """Faults show here, before any work, whether or not their format takes part in the job."""
    by_owner: dict[type[Keys], dict[str, Any]] = defaultdict(dict)
    for name, value in values.items():
        if value is not None and (key := declared_by_formats().get(name)):
            by_owner[key.owner][name] = value
    checked: dict[str, Any] = {}
    faults: list[Refusal] = []
    for owner, own in by_owner.items():
        keys, own_faults = validated_as_far_as_possible(owner, own, subject)
        checked |= keys.given() if keys else {}
        faults += own_faults
    return checked, faults


class Extraction(Options):
    heading = "Job"

    sources: Annotated[
        tuple[Path, ...],
        BeforeValidator(one_or_more, json_schema_input_type=list[str] | str),
        Field(min_length=1),
    ]
    """Files or patterns: pieces in time in order of priority, partitions, or other variables."""

    @property
    def inputs(self) -> list[Path]:
        return [*self.sources, *super().inputs]


def require_report_name(path: Path) -> Path:
    if path.suffix.lower() not in (".json", ".html", ".htm"):
        raise Refusal(path, "a run report is JSON or HTML", "End its name in .json or .html.")
    return path


class Export(Options):
    heading = "Job"

    to: Annotated[str, Option("TARGET")]
    """hype, hype-text, fews-grid, fews-series, fews-pi, protide, csv, or a plugin's target."""
    out: Annotated[Path, Option("PATH")]
    """A folder for HYPE and PROTIDE; a file for FEWS and CSV."""
    name: str = ""
    """For messages and reports, and for choosing jobs to run."""
    report: Annotated[
        Annotated[Path, AfterValidator(require_report_name)] | None, Option("FILE")
    ] = None
    """Write the run report here: FILE.json, or FILE.html for a page with the map and the series."""
    pictures: bool = False
    """Draw the map and the series, also if `report` is not a page."""


class Import(Extraction):
    to: str | None = None
    """The target that the series is meant for, which then narrows what is read."""


class Job(Export, Extraction):
    @property
    def outputs(self) -> list[Path]:
        return [self.out]


def job_keys() -> dict[str, Key]:
    """Every key that a job can have."""
    return keys_in(Job, *key_groups())
