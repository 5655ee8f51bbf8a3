"""Where the source refuses or assumes with a remedy that names an option."""

import ast
from dataclasses import dataclass
from pathlib import Path

import hydrobridge
from remedies.scenario import OPTION

SOURCE = Path(hydrobridge.__file__).parent
_WITH_REMEDY = {"Refusal", "IncompleteInput", "assume"}


@dataclass(frozen=True)
class Place:
    path: Path
    lines: range

    def __str__(self):
        return f"{self.path.relative_to(SOURCE).as_posix()}:{self.lines[0]}"


def places(folder=SOURCE):
    trees = {path: ast.parse(path.read_bytes()) for path in sorted(folder.rglob("*.py"))}
    constants = {
        name: values
        for tree in trees.values()
        for name, values in _definitions(tree.body).items()
        if name.isupper() and not name.startswith("_")
    }
    found = {}
    for path, tree in trees.items():
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        in_module = constants | _definitions([*tree.body, *functions])
        for function in functions:
            known = in_module | _definitions(ast.walk(function))
            for call in ast.walk(function):
                if (remedy := _remedy_of(call)) and _names_an_option(remedy, known):
                    found[Place(path, range(call.lineno, call.end_lineno + 1))] = None
    return list(found)


def _name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def _remedy_of(node):
    if not (isinstance(node, ast.Call) and _name_of(node.func) in _WITH_REMEDY):
        return None
    return next((each.value for each in node.keywords if each.arg == "remedy"), None) or (
        node.args[-1] if node.args else None
    )


def _definitions(nodes):
    """For each name, what is assigned to it, or what the function of that name returns."""
    found = {}
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            returns = [each for each in ast.walk(node) if isinstance(each, ast.Return)]
            found[node.name] = [each for each in returns if not _remedy_of(each.value)]
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and node.value:
            for target in getattr(node, "targets", None) or [node.target]:
                for name in ast.walk(target):
                    if isinstance(name, ast.Name):
                        found.setdefault(name.id, []).append(node.value)
    return found


def _names_an_option(remedy, known):
    for node in ast.walk(remedy):
        if isinstance(node, ast.Constant) and OPTION.search(str(node.value)):
            return True
        # Worded elsewhere: by a witness, for a screen or a kind of file, and in a cached remark.
        if isinstance(node, ast.Attribute) and (
            ast.unparse(node)
            in ("witness.option", "self.remedy", "kind.remedy", "str(remark).partition")
        ):
            return True
        is_own = isinstance(node, ast.Name) or ast.unparse(node).startswith("self._")
        if is_own and (own := _name_of(node)) in known:
            rest = {name: values for name, values in known.items() if name != own}
            texts = [each for each in known[own] if _may_be_text(own, each)]
            if any(_names_an_option(each, rest) for each in texts):
                return True
    return False


def _may_be_text(name, value):
    """An object that was made with the help of an option's name does not carry that name."""
    return name == "remedy" or not isinstance(value, ast.Call)
