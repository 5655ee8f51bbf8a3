"""The cells of a spreadsheet, as text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import MEBIBYTE

_MOST_UNPACKED_BYTES = 256 * MEBIBYTE
_MOST_ROWS = 2**20
# The empty cells to the left of a far one count too, though the file does not hold them.
_MOST_CELLS = 20_000_000


class Uncalculated(str):
    """Empty, in place of a formula whose value was never stored."""

    address: str


def visible_sheets(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """By title, the rows that have cells, each with its number."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_UNPACKED_BYTES // MEBIBYTE} MiB")
            is_pending = _awaits_calculation(archive)
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            # One reading gives a formula's value, and only the other shows that it is a formula.
            stored, written = (
                openpyxl.load_workbook(stream, read_only=True, data_only=data_only).worksheets
                for data_only in (True, False)
            )
            return {
                values.title: list(_rows(values, formulas, is_pending=is_pending))
                for values, formulas in zip(stored, written, strict=True)
                if values.sheet_state == "visible"
            }
    except Exception as error:  # openpyxl documents no set of errors for a damaged workbook
        raise Refusal(
            path, f"the workbook cannot be read ({error})", "Save it again as .xlsx or as CSV."
        ) from error


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Scripts leave the formulas to the program that opens the file, and some store 0 meanwhile."""
    name = "xl/workbook.xml"
    return name in archive.namelist() and bool(
        re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
    )


def _rows(values: Any, formulas: Any, *, is_pending: bool) -> Iterator[tuple[int, list[str]]]:
    # The size that a sheet declares may be far too large, or leave rows out.
    values.reset_dimensions()
    formulas.reset_dimensions()
    cells = 0
    for number, both in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        if number > _MOST_ROWS or (cells := cells + len(both[0])) > _MOST_CELLS:
            raise ValueError(f"a sheet has over {_MOST_ROWS} rows or {_MOST_CELLS} cells")
        if both[0]:
            yield (
                number,
                [
                    _result(cell, is_pending=is_pending)
                    if written.data_type == "f"
                    else _text(cell)
                    for cell, written in zip(*both, strict=True)
                ],
            )


def _result(cell: Any, *, is_pending: bool) -> str:
    # A formula that gave an empty text has that type, and no value.
    is_absent = cell.value is None and cell.data_type != "str"
    if not (is_absent or (is_pending and cell.value == 0)):
        return _text(cell)
    gap = Uncalculated()
    gap.address = cell.coordinate
    return gap


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    # Excel keeps 007 as the number 7 with the format 000.
    if isinstance(cell.value, int) and re.fullmatch("0+", shown_as := cell.number_format or ""):
        return str(cell.value).zfill(len(shown_as))
    return str(cell.value)
