"""Where a target writes its files."""

from dataclasses import dataclass, field
from pathlib import Path

from hydrobridge.system.names import require_spellable


@dataclass
class Staging:
    """Nothing reaches `folder` until every file is complete."""

    folder: Path
    workspace: Path
    written: list[str] = field(default_factory=list)
    withdrawn: list[str] = field(default_factory=list)
    # The name that the job gave, for a target that writes one file.
    file_name: str = ""
    records: list[str] = field(default_factory=list)

    def path(self, name: str) -> Path:
        """The path at which to write the file that will be published as `name`."""
        if name not in self.written:
            require_spellable(self.folder / name)
            self.written.append(name)
        return self.workspace / name

    def unlisted(self, name: str) -> Path:
        """As `path`, for a record of our own that is neither checked nor reported."""
        self.records.append(name)
        return self.workspace / name

    def withdraw(self, name: str) -> None:
        """Have an older file of this name removed, because it would pass for a current one."""
        self.withdrawn.append(name)
