"""YAML as plain text, lists and mappings.

YAML's own guesses are wrong for job files: it reads the id 0123 as 83, and the variable NO as
false. So every value stays text, and the job model converts it.
"""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from hydrobridge.errors import Refusal
from hydrobridge.files.encodings import state_guess_in_text
from hydrobridge.files.opening import MEBIBYTE, read_text
from hydrobridge.notes import Notes

_MOST_BYTES = MEBIBYTE
# Aliases can multiply a small file without bound.
_MOST_VALUES = 200_000
_MOST_CHARACTERS = 16 * MEBIBYTE
_MOST_BRACKETS = 32
_OUTER_BLANKS = r"(?m)^[ \t]+|(?<![ \t])[ \t]+$"
_MERGE = "tag:yaml.org,2002:merge"


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def fetch_flow_collection_start(self, token: Any) -> None:
        # For each token, the scanner goes over all the brackets that are open.
        if self.flow_level >= _MOST_BRACKETS:
            raise ValueError(f"over {_MOST_BRACKETS} brackets are open at once")
        super().fetch_flow_collection_start(token)


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile("(~|null|)$"), ["~", "n", ""])
_Loader.add_implicit_resolver(_MERGE, re.compile("<<$"), ["<"])


def read_yaml(path: Path) -> Any:
    text = read_text(path, _MOST_BYTES)
    # Editors indent with tabs and put no-break spaces in pasted text; YAML accepts neither.
    text = re.sub(_OUTER_BLANKS, lambda indent: indent[0].expandtabs(4), text.replace("\xa0", " "))
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        state_guess_in_text(path, _checked_texts(path, root), Notes())
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else "it"
        raise Refusal(
            path,
            f"{line} is not valid YAML ({error.problem})",
            "Check the indentation. Put Windows paths, patterns and placeholders in 'single "
            "quotes'.",
        ) from error
    except (
        yaml.YAMLError,
        RecursionError,
        ValueError,
        LookupError,
        AttributeError,
        ArithmeticError,
        TypeError,
    ) as error:
        cause = str(error).partition("\n")[0]
        raise Refusal(
            path, f"this is not a YAML file that can be read ({cause})", "Save it as plain text."
        ) from error


def _checked_texts(path: Path, root: yaml.Node) -> list[str]:
    """All keys and values, unless a key is repeated or aliases make them too many."""
    pending, visited, characters = [root], 0, 0
    texts: list[str] = []
    while visited + len(pending) < _MOST_VALUES and characters < _MOST_CHARACTERS:
        if not pending:
            return texts
        node, visited = pending.pop(), visited + 1
        if isinstance(node, yaml.ScalarNode):
            texts.append(node.value)
            characters += len(node.value)
        elif isinstance(node, yaml.SequenceNode):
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
        path,
        f"it expands to over {_MOST_VALUES} values or {_MOST_CHARACTERS} characters",
        "Split it, or use fewer aliases.",
    )
