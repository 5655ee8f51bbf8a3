"""A job's outcome as an artifact in Prefect's UI."""

import re

from prefect.artifacts import create_markdown_artifact

from hydrobridge import Report
from hydrobridge.errors import counted, listing
from hydrobridge.notes import redacted

_MOST_LINES = 100


def publish_summary(name: str, result: Report | Exception) -> None:
    if isinstance(result, Exception):
        lines = [f"**Failed.** {_plain(str(result))}"]
    else:
        state = "Unchanged" if result.was_up_to_date else "Written"
        lines = [
            f"**{state}:** {counted(len(result.files), 'file')}: "
            f"{_plain(listing(result.files, most=20))}"
        ]
        for title, notes in (("Warnings", result.warnings), ("Applied", result.notes)):
            if notes:
                lines += ["", f"## {title}", *(f"- {_plain(note)}" for note in notes[:_MOST_LINES])]
    key = re.sub("[^a-z0-9]+", "-", f"hydrobridge {name}".lower()).strip("-")
    create_markdown_artifact("\n".join([f"# {_plain(name)}", "", *lines]), key=key)


def _plain(text: str) -> str:
    """Ids and paths must stay text in Markdown."""
    return re.sub(r"([\\`*_\[\]<>&!#|~])", r"\\\1", " ".join(redacted(text).split()))
