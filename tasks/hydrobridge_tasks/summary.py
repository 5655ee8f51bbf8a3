"""A job's outcome as an artifact in Prefect's UI."""

import re

from prefect import get_client
from prefect.client.schemas.actions import ArtifactCreate
from prefect.runtime import flow_run, task_run

from hydrobridge import Report
from hydrobridge.errors import counted, listing
from hydrobridge.notes import redacted

_MOST_LINES = 100
_ANSWER_SECONDS = 60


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
    artifact = ArtifactCreate(
        key=key,
        type="markdown",
        data="\n".join([f"# {_plain(name)}", "", *lines]),
        flow_run_id=flow_run.id,
        task_run_id=task_run.id,
    )
    # Settings give a client of our own. On a dask worker, another task may close the shared one.
    with get_client({"timeout": _ANSWER_SECONDS}, sync_client=True) as client:
        client.create_artifact(artifact)


def _plain(text: str) -> str:
    """Ids and paths must stay text in Markdown."""
    return re.sub(r"([\\`*_\[\]<>&!#|~])", r"\\\1", " ".join(redacted(text).split()))
