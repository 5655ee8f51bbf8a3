"""Small tables as people save them: CSV in any dialect, or a spreadsheet."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.encodings import state_guess_in_text
from hydrobridge.files.opening import MEBIBYTE, read_text, require_file
from hydrobridge.files.workbooks import Uncalculated, visible_sheets
from hydrobridge.notes import Notes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
MOST_BYTES = 32 * MEBIBYTE
_HEADER_SEARCH_ROWS = 50
# In an array, every id takes the room of the longest.
_LONGEST_ID = 1000
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+\.\d+"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d+"),
}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)

# Each with the number of its line.
Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    path: Path
    # The columns' names as they are written, with their units.
    headings: list[str]
    # A row may be shorter than the header.
    rows: list[list[str]]
    line_numbers: list[int]
    # By the column's position, its first formula without a value.
    uncalculated: dict[int, Uncalculated]

    @cached_property
    def names(self) -> list[str]:
        return [fold(heading) for heading in self.headings]

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has."""
        return next((name for name in map(fold, names) if name in self.names), None)

    def texts(self, column: str) -> list[str]:
        if self.names.count(fold(column)) != 1:
            cause = "is more than one" if fold(column) in self.names else "is no"
            raise Refusal(
                self.path, f"there {cause} column '{column}'", suggestion(column, self.names)
            )
        at = self.names.index(fold(column))
        if at in self.uncalculated:
            raise _formula_refusal(self.path, self.uncalculated[at])
        return [row[at] if at < len(row) else "" for row in self.rows]

    def ids(self, column: str) -> list[str]:
        ids = self.texts(column)
        if "" in ids:
            line = self.line_numbers[ids.index("")]
            raise Refusal(
                self.path, f"line {line} has no {column}", "Fill it in, or delete the line."
            )
        if len(longest := max(ids, key=len)) > _LONGEST_ID:
            line = self.line_numbers[ids.index(longest)]
            cause = f"the {column} on line {line} has {len(longest)} characters"
            raise Refusal(self.path, cause, "Shorten it, or close its quotation mark.")
        return ids

    def names_in(self, column: str, notes: Notes) -> list[str]:
        """Ids that may have any letters, and so depend on the file's encoding."""
        ids = self.ids(column)
        if not zipfile.is_zipfile(self.path):
            state_guess_in_text(self.path, ids, notes)
        return ids

    def numbers(self, *columns: str, allow_empty: bool = False) -> list[list[float]]:
        """Columns of numbers. They must agree on the decimal mark, since 1.234 could be 1234."""
        cells = [[re.sub(r"[\s'°]", "", text) for text in self.texts(name)] for name in columns]
        marks = {
            found[-1]: text
            for column in cells
            for text in column
            if (found := re.findall(r"[.,]", text))
        }
        if len(marks) > 1:
            raise Refusal(
                self.path,
                f"'{marks['.']}' and '{marks[',']}' use different decimal marks, so one may be a "
                "thousands separator",
                "Write all numbers with one decimal mark and no separators.",
            )
        mark = next(iter(marks), ".")
        return [
            [
                math.nan if allow_empty and not text else self._number(text, mark, name, line)
                for text, line in zip(column, self.line_numbers, strict=True)
            ]
            for name, column in zip(columns, cells, strict=True)
        ]

    def _number(self, text: str, mark: str, column: str, line: int) -> float:
        plain = text.replace("\N{MINUS SIGN}", "-")
        if _GROUPED[mark].fullmatch(plain):
            plain = plain.replace("," if mark == "." else ".", "")
        plain = plain.replace(mark, ".")
        if not (_NUMBER.fullmatch(plain) and math.isfinite(float(plain))):
            raise Refusal(
                self.path,
                f"line {line} has '{text}' under '{column}', which is not a number",
                "Write a plain decimal number there.",
            )
        return float(plain)


def is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def fold(name: str) -> str:
    """A column name without its letter case, separators or a unit in brackets."""
    name = _unpadded(name).lstrip("# ")
    if name.endswith((")", "]")):
        name = re.split(r"[(\[]", name, maxsplit=1)[0].rstrip()
    return re.sub(r"[\s_-]+", "_", name).casefold()


def _unpadded(cell: str) -> str:
    """Exports with columns of a fixed width fill them up with NUL."""
    return cell.replace("\0", " ").strip()


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    expected: str,
    most_bytes: int = MOST_BYTES,
    sheet: str | None = None,
    *,
    has_plain_quotes: bool = False,
) -> Table:
    """The rows under the first line whose folded cells pass `is_header`.

    With `has_plain_quotes`, a quotation mark that its line does not close means nothing.
    """
    first_row: list[str] = []
    found: dict[str, Table] = {}
    for title, rows in _readings(path, most_bytes, sheet, has_plain_quotes=has_plain_quotes):
        for _, row in islice(rows, _HEADER_SEARCH_ROWS - 1):
            if is_header([fold(cell) for cell in row]):
                found[title] = _table(path, row, rows, is_sheet=bool(title))
                break
            first_row = first_row or [cell for cell in row if cell]
        if "" in found:
            break
    if len(found) > 1:
        raise Refusal(
            path,
            f"the sheets {listing(found)} each have the columns {expected}",
            "Keep one of them. For points, you can also name it with --at-layer.",
        )
    if found:
        return found.popitem()[1]
    raise Refusal(
        path,
        f"no header with the columns {expected} was found (it begins: {listing(first_row)[:80]})",
        "Put those names above the columns.",
    )


def _table(path: Path, headings: list[str], rows: Rows, *, is_sheet: bool) -> Table:
    kept, line_numbers = [], []
    uncalculated: dict[int, Uncalculated] = {}
    for line, row in rows:
        cells = [_unpadded(cell) for cell in row] or [""]
        if cells[0].startswith("!!") or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        for at, cell in enumerate(row):
            if isinstance(cell, Uncalculated):
                uncalculated.setdefault(at, cell)
        if not any(cells):
            continue
        if not is_sheet and any(cells[len(headings) :]):
            raise Refusal(
                path,
                f"line {line} has {len(cells)} values under {len(headings)} column names",
                "If numbers have decimal commas, separate the columns with semicolons.",
            )
        kept.append(cells)
        line_numbers.append(line)
    # Values under an unknown name may be any column that is looked for.
    unknown = [
        cell
        for at, cell in enumerate(headings)
        if isinstance(cell, Uncalculated)
        and (at in uncalculated or any(any(row[at : at + 1]) for row in kept))
    ]
    for cell in unknown if kept else uncalculated.values():
        raise _formula_refusal(path, cell)
    if not kept:
        raise Refusal(path, "there are no rows under the header", "Add at least one.")
    return Table(path, headings, kept, line_numbers, uncalculated)


def _formula_refusal(path: Path, cell: Uncalculated) -> Refusal:
    return Refusal(
        path,
        f"cell {cell.address} has a formula whose value is not stored",
        "Recalculate the workbook in a spreadsheet program and save it, or write the value there.",
    )


def _readings(
    path: Path, most_bytes: int, sheet: str | None, *, has_plain_quotes: bool
) -> Iterator[tuple[str, Rows]]:
    """Each sheet with its title; or, untitled, each way in which a text could be split."""
    require_file(path, most_bytes)
    if zipfile.is_zipfile(path):
        sheets = visible_sheets(path)
        if sheet is not None and sheet not in sheets:
            raise Refusal(path, f"it shows no sheet '{sheet}'", suggestion(sheet, sheets))
        yield from ((title, iter(rows)) for title, rows in sheets.items() if sheet in (None, title))
        return
    text = read_text(path, most_bytes)
    if has_plain_quotes and '"' in text:
        lines = text.split("\n")
        text = "\n".join(line.replace('"', "") if line.count('"') % 2 else line for line in lines)
    for delimiter in "\t;,|":
        yield "", enumerate(_delimited(path, text, delimiter), 1)
    yield "", enumerate((line.split() for line in text.split("\n")), 1)


def _delimited(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise Refusal(path, f"this is not a readable table ({error})", "Save it as CSV.") from error
