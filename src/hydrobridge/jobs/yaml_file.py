"""YAML as plain text, lists and mappings.

YAML's own guesses are wrong for job files: it reads the id 0123 as 83, and the variable NO as
false. So every value stays text, and the job model converts it.
"""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import MEBIBYTE, read_text

_MOST_BYTES = MEBIBYTE
# Aliases can multiply a small file without bound.
_MOST_VALUES = 200_000
_MERGE = "tag:yaml.org,2002:merge"


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile("(~|null|)$"), ["~", "n", ""])
_Loader.add_implicit_resolver(_MERGE, re.compile("<<$"), ["<"])


def read_yaml(path: Path) -> Any:
    text = read_text(path, _MOST_BYTES)
    # Editors indent with tabs and put no-break spaces in pasted text; YAML accepts neither.
    text = re.sub(
        r"(?m)^[ \t]+|[ \t]+$", lambda indent: indent[0].expandtabs(4), text.replace("\xa0", " ")
    )
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        _check_nodes(path, root)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else "it"
        raise Refusal(
            path,
            f"{line} is not valid YAML ({error.problem})",
            "Check the indentation. Put Windows paths, patterns and placeholders in 'single "
            "quotes'.",
        ) from error
    except (yaml.YAMLError, RecursionError, ValueError, LookupError, AttributeError) as error:
        cause = str(error).partition("\n")[0]
        raise Refusal(
            path, f"this is not a YAML file that can be read ({cause})", "Save it as plain text."
        ) from error


def _check_nodes(path: Path, root: yaml.Node) -> None:
    pending = [root]
    for _ in range(_MOST_VALUES):
        if not pending:
            return
        node = pending.pop()
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                if isinstance(key, yaml.ScalarNode) and key.value in seen and key.tag != _MERGE:
                    raise Refusal(
                        path,
                        f"line {key.start_mark.line + 1} repeats the key '{key.value}'",
                        "Keep one of them.",
                    )
                seen.add(key.value if isinstance(key, yaml.ScalarNode) else None)
                pending += [key, value]
    raise Refusal(
        path, f"it expands to over {_MOST_VALUES} values", "Split it, or use fewer aliases."
    )
