"""A job's outcome as an artifact in Prefect's UI."""

import base64
import logging
import re
from collections.abc import Sequence

import httpx
from prefect import get_client
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterKey
from prefect.client.schemas.sorting import ArtifactSort
from prefect.exceptions import PrefectException
from prefect.runtime import flow_run, task_run

from hydrobridge import Report
from hydrobridge.errors import counted, listing
from hydrobridge.notes import redacted

logger = logging.getLogger("hydrobridge")

_MOST_LINES = 100
# For each job. A year of them would fill gigabytes of the database.
_KEPT_PICTURES = 100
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
    _publish(name, "markdown", "\n".join([f"# {_plain(name)}", "", *lines]))
    if isinstance(result, Report) and not result.was_up_to_date:
        publish_pictures(name, result.pictures)


def publish_pictures(name: str, pictures: Sequence[bytes]) -> None:
    for number, png in enumerate(pictures, 1):
        address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        _publish(f"{name} picture {number}", "image", address)


def _publish(name: str, kind: str, data: str) -> None:
    # The cycles of a backfill are versions of one artifact.
    name = re.sub(r" for \d{4}-\d\d-\d\d \d\d:\d\d", "", name)
    key = re.sub("[^a-z0-9]+", "-", f"hydrobridge {name}".lower()).strip("-")
    artifact = ArtifactCreate(
        key=key, type=kind, data=data, flow_run_id=flow_run.id, task_run_id=task_run.id
    )
    try:
        # Settings give a client of our own: on a dask worker, a task may close the shared one.
        with get_client({"timeout": _ANSWER_SECONDS}, sync_client=True) as client:
            client.create_artifact(artifact)
            if kind == "image":
                for old in client.read_artifacts(
                    artifact_filter=ArtifactFilter(key=ArtifactFilterKey(any_=[key])),
                    sort=ArtifactSort.CREATED_DESC,
                    offset=_KEPT_PICTURES,
                    limit=2,
                ):
                    client.delete_artifact(old.id)
    except (httpx.HTTPError, PrefectException) as error:
        logger.warning("Prefect's server did not take the artifact of '%s': %s", name, error)


def _plain(text: str) -> str:
    """Ids and paths must stay text in Markdown."""
    return re.sub(r"([\\`*_\[\]<>&!#|~])", r"\\\1", " ".join(redacted(text).split()))
