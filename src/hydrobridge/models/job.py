"""The keys of a model job."""

import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.keys.model import Key, Keys
from hydrobridge.keys.validation import validated_as_far_as_possible
from hydrobridge.keys.values import Step, Time, placed_in
from hydrobridge.pipeline.job import require_report_name


class ModelJob(Keys):
    """One run of HYPE, or one for each member."""

    run: Literal["hype"] = "hype"
    """The program to run."""
    name: str = ""
    """For messages and reports, and for choosing jobs to run."""
    model: Path
    """The folder with info.txt. It is never changed."""
    out: Path
    """The folder for the results."""
    executable: str = "hype"
    """A path, or a name on PATH."""
    forcing: Path | None = None
    """The folder with the forcing. Default: where the model keeps it."""
    start: Time | None = None
    """The start of the run. Default: the run file's, or else bdate."""
    end: Time | None = None
    """The end of the run's last step. Default: the run file's, or else that of edate."""
    hype_utc_offset: Annotated[float, Field(ge=-24, le=24)] = 0
    """Hours by which HYPE's clock is ahead of UTC."""
    states: Path | None = None
    """A folder of state_save<date>.txt. The run starts from the one dated `start`."""
    state: Path | None = None
    """The one state file to start from, as FEWS exports it. An empty file means cold."""
    save_state: Time | None = None
    """The time for which a state is saved: in `states`, or else in `out`."""
    cold_start: bool = False
    """Start cold if there is no state for `start`, also where there are earlier ones."""
    prepare_only: bool = False
    """Make `out` a folder that HYPE can run in, and do not start it."""
    processes: Annotated[int, Field(ge=1)] | None = None
    """How many members run side by side. Default: one for each core."""
    time_limit: Step | None = None
    """How long all members together may take. Default: no limit."""
    strict: bool = False
    """Refuse where an assumption would otherwise be made."""
    report: Annotated[Path, AfterValidator(require_report_name)] | None = None
    """Write the run report here: FILE.json or FILE.html."""

    @model_validator(mode="after")
    def _has_one_source_of_state(self) -> Self:
        if self.state and self.states:
            raise ValueError("it has both 'state' and 'states'; keep one of them")
        return self

    @classmethod
    def as_far_as_possible(
        cls, values: Mapping[str, Any], subject: str | Path
    ) -> tuple[Self | None, list[Refusal]]:
        return validated_as_far_as_possible(cls, values, subject)

    @classmethod
    def unknown_among(cls, names: Iterable[str], subject: str | Path) -> Iterator[Refusal]:
        for name in names:
            if name not in cls.model_fields:
                cause = f"a model job has no key '{name}'"
                yield Refusal(subject, cause, suggestion(name, cls.model_fields))

    @classmethod
    def is_path(cls, name: str) -> bool:
        return name == "executable" or (name in cls.model_fields and Key(name, cls).takes(Path))

    @property
    def clock_offset(self) -> timedelta:
        return timedelta(hours=self.hype_utc_offset)

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.forcing, self.model, self.states, self.state) if path]

    @property
    def outputs(self) -> list[Path]:
        adds_states = self.save_state or self.prepare_only
        return [self.out, *([self.states] if self.states and adds_states else [])]

    def as_json(self) -> dict[str, Any]:
        return {"run": self.run} | self.model_dump(mode="json", exclude_defaults=True)

    def relative_to(self, folder: Path) -> Self:
        """With each relative path taken from `folder`."""
        moved = {key: placed_in(folder, value) for key, value in self.given().items()}
        if os.path.dirname(self.executable):  # noqa: PTH120  (Path would drop a leading ./)
            moved["executable"] = str(placed_in(folder.absolute(), Path(self.executable)))
        return self.model_copy(update=moved)
