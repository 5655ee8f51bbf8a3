"""Run reports on disk: JSON, or one self-contained page."""

import base64
import hashlib
import io
import json
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from hydrobridge.errors import Refusal, counted
from hydrobridge.files.atomic import write_atomically
from hydrobridge.files.cache import cache_folder, warn_of_full_cache
from hydrobridge.files.full_disk import DiskFull
from hydrobridge.notes import redacted
from hydrobridge.reports.report import Report

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_KEPT_REPORTS = 500


def write_report(
    path: Path, reports: Sequence[Report], failures: Sequence[tuple[str, Exception]] = ()
) -> None:
    write_atomically(path, report_bytes(path, reports, failures))


def report_bytes(
    path: Path, reports: Sequence[Report], failures: Sequence[tuple[str, Exception]] = ()
) -> bytes:
    content = _content(reports, failures)
    # In pieces, since a list of thousands of inputs would be held many times over.
    encoder, stream = json.JSONEncoder(indent=1, ensure_ascii=False), io.BytesIO()
    for text in [_page(content, reports)] if is_page(path) else encoder.iterencode(content):
        stream.write(text.encode("utf-8", "backslashreplace"))
    return stream.getvalue()


def is_page(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".html", ".htm")


def keep_report(report: Report, out: Path) -> None:
    """The latest report of each job, for when nobody asked for one beforehand."""
    folder = cache_folder() / "reports"
    path = (
        folder
        / f"{hashlib.sha256(os.fsencode(out.absolute() / report.name)).hexdigest()[:16]}.json"
    )
    try:
        write_report(path, [report])
        logger.info("the run report is %s", path)
        for old in sorted(folder.glob("*.json"), key=lambda each: each.stat().st_mtime)[
            :-_KEPT_REPORTS
        ]:
            old.unlink()
    except DiskFull as error:
        warn_of_full_cache(error)
    except (OSError, Refusal) as error:
        logger.debug("%s was not kept: %r", path, error)


def _content(
    reports: Sequence[Report], failures: Sequence[tuple[str, Exception]]
) -> dict[str, Any]:
    failed = [{"name": name, "error": str(error)} for name, error in failures]
    return _without_secrets(
        {
            "format_version": FORMAT_VERSION,
            "jobs": [report.details for report in reports],
            "failed": failed,
        }
    )


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_secrets(item) for item in value]
    return redacted(value) if isinstance(value, str) else value


def _page(content: Mapping[str, Any], reports: Sequence[Report]) -> str:
    sections = [
        f"<section><h2>{escape(each['name'])}: failed</h2>"
        f'<p class="failed">{escape(each["error"])}</p></section>'
        for each in content["failed"]
    ]
    sections += [
        _section(job, report.pictures) for job, report in zip(content["jobs"], reports, strict=True)
    ]
    template = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    # "<" could end the script element that holds the data.
    return template.substitute(
        sections="\n".join(sections), data=json.dumps(content).replace("<", "\\u003c")
    )


def _section(job: Mapping[str, Any], pictures: Iterable[bytes]) -> str:
    keys = job["job"]
    program = keys.get("to") or keys["run"]
    lowest_first = sorted(job["coverage"].items(), key=lambda item: item[1])
    parts = [
        f"<h2>{escape(job['name'] or program)}</h2>",
        f"<p>{counted(len(job['outputs']), 'file')} for <b>{escape(program)}</b> in "
        f"<code>{escape(keys['out'])}</code>, "
        f"finished {job['finished']} after {sum(job['seconds'].values()):.1f} s.</p>",
        _list(job["warnings"], "warnings"),
        *map(_image, pictures),
        _table(job["variables"]),
        _folded("What each variable was taken to be", _table(_meanings(job)), is_open=True),
        "<h3>Applied</h3>" * bool(job["applied"]) + _list(job["applied"], "applied"),
        _folded("Moved or skipped", _table(job["displaced"]), is_open=True),
        _folded(
            "Coverage, lowest first",
            _table(
                [
                    {"id": name, "share on the source": f"{share:.1%}"}
                    for name, share in lowest_first
                ]
            ),
        ),
        _folded("Inputs", _table(job["inputs"])),
        _folded("Outputs", _list(job["outputs"], "files")),
        _folded(
            "Job, timings and versions",
            _table(
                [
                    {"key": key, "value": value}
                    for part in (
                        keys,
                        {f"{step} (s)": s for step, s in job["seconds"].items()},
                        job["versions"],
                    )
                    for key, value in part.items()
                ]
            ),
        ),
    ]
    return f"<section>{''.join(parts)}</section>"


def _meanings(job: Mapping[str, Any]) -> list[dict[str, str]]:
    """A cycle may bring a job's entry from a release that recorded none."""
    return [
        {"variable": each["from"], "in": each["source"], "fact": name} | fact
        for each in job.get("meanings", [])
        for name, fact in each["facts"].items()
    ]


def _image(png: bytes) -> str:
    encoded = base64.b64encode(png).decode()
    return f'<img alt="Map or series of this job" src="data:image/png;base64,{encoded}">'


def _list(items: Sequence[str], kind: str) -> str:
    return (
        f'<ul class="{kind}">{"".join(f"<li>{escape(item)}</li>" for item in items)}</ul>'
        if items
        else ""
    )


def _table(rows: Sequence[Mapping[str, Any]]) -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        return (
            "<tr>"
            + "".join(
                f"<{tag}>{escape('' if cell is None else str(cell))}</{tag}>" for cell in cells
            )
            + "</tr>"
        )

    body = "".join(line("td", row.values()) for row in rows)
    return f'<div class="wide"><table>{line("th", rows[0])}{body}</table></div>' if rows else ""


def _folded(title: str, body: str, *, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{title}</summary>{body}</details>" if body else ""
