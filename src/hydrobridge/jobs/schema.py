"""The JSON Schema of job files, with which editors complete and check them."""

from typing import Any

from hydrobridge.formats.registry import key_groups
from hydrobridge.jobs.job_file import Settings
from hydrobridge.models.job import ModelJob
from hydrobridge.pipeline.job import Job

_PLACEHOLDER = {"type": "string", "pattern": r"\$\{"}


def job_file_schema() -> dict[str, Any]:
    schema, job = Settings.model_json_schema(), Job.model_json_schema()
    definitions = schema.get("$defs", {}) | job.pop("$defs")
    for group in key_groups():
        declared = group.model_json_schema()
        definitions = declared.get("$defs", {}) | definitions
        job["properties"] = job["properties"] | declared["properties"] | job["properties"]
    # A rule is its target alone, several targets, nothing, or a mapping.
    rule = definitions["VariableRule"]
    definitions["VariableRule"] = {"anyOf": [rule["properties"]["target"], {"type": "null"}, rule]}
    model_job = ModelJob.model_json_schema()
    for each in (job, model_job):
        each["properties"] = {
            key: {"description": own.pop("description", ""), "anyOf": [own, _PLACEHOLDER]}
            for key, own in each["properties"].items()
        }
    schema["properties"]["jobs"]["items"] = {
        "if": {"required": ["run"]},
        "then": model_job,
        "else": job,
    }
    whole = (
        {"$schema": "https://json-schema.org/draft/2020-12/schema"}
        | schema
        | {"$defs": definitions}
    )
    return _as_written(whole) | {"title": "hydrobridge job file"}


def _as_written(node: Any) -> Any:
    """To YAML, an id or an EPSG code is a number; to hydrobridge it is text."""
    if isinstance(node, list):
        return [_as_written(item) for item in node]
    if not isinstance(node, dict):
        return node
    kept = {
        key: _as_written(value) for key, value in node.items() if key not in ("title", "format")
    }
    is_free_text = kept.get("type") == "string" and not kept.keys() & {"enum", "pattern"}
    return kept | {"type": ["string", "number"]} if is_free_text else kept
