"""Rows of numbers to and from text. Large blocks go through polars, as one long column.

A table with thousands of columns is what a data frame is slowest at.
"""

import io
import platform
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from hydrobridge.arrays import Floats

# Fewer are done before polars would be imported.
MANY_NUMBERS = 100_000
_DIGITS = 7
# Those that a double holds exactly.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
# So many stay in the processor's cache from one step to the next.
_IN_THE_CACHE = 2**14
_NO_SEPARATOR = "\x1f"


def _is_for_polars(count: int) -> bool:
    return count >= MANY_NUMBERS and _can_run_polars()


@cache
def _can_run_polars() -> bool:
    """Its wheels crash without AVX2, which some virtual machines hide."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return True
    found = np.show_config(mode="dicts").get("SIMD Extensions", {})
    return not {"AVX2", "X86_V3"}.isdisjoint([*found.get("baseline", ()), *found.get("found", ())])


def parsed_at_once(
    rows: Sequence[bytes | memoryview], delimiter: bytes, columns: int
) -> Floats | None:
    """On (row, column); or None, unless there are many and each is a plain number in its place."""
    if not _is_for_polars(len(rows) * columns):
        return None
    import polars as pl

    if any(
        np.count_nonzero(np.frombuffer(row, np.uint8) == delimiter[0]) != columns - 1
        for row in rows
    ):
        return None
    try:
        numbers = pl.read_csv(
            delimiter.join(rows),
            has_header=False,
            schema={"number": pl.Float64},
            eol_char=delimiter.decode(),
            separator=_NO_SEPARATOR,
            quote_char=None,
        ).to_series()
    except pl.exceptions.PolarsError:
        return None
    if numbers.null_count() or len(numbers) != len(rows) * columns:
        return None
    return numbers.to_numpy(writable=True).reshape(len(rows), columns)


def with_tabs(rows: Floats) -> Iterator[bytes | memoryview]:
    """Each row of finite numbers, to seven significant digits."""
    # Larger numbers have fewer places than `_rounded` can give.
    if not _is_for_polars(rows.size) or max(-rows.min(), rows.max()) >= 10**_DIGITS:
        spelling = b"\t".join([b"%%.%dg" % _DIGITS] * rows.shape[1])
        return (spelling % tuple(row.tolist()) for row in rows)
    import polars as pl

    parts = np.array_split(rows.ravel(), rows.size // _IN_THE_CACHE + 1)
    numbers, stream = np.concatenate(list(map(_rounded, parts))), io.BytesIO()
    # polars ends a whole number in ".0". The commonest is spared that as a null.
    pl.DataFrame({"number": numbers}).select(pl.when(pl.first() != 0).then(pl.first())).write_csv(
        stream, include_header=False, line_terminator="\t", null_value="0", batch_size=_IN_THE_CACHE
    )
    has_whole = ((numbers == np.rint(numbers)) & (numbers != 0)).reshape(rows.shape).any(axis=1)
    text = stream.getbuffer()
    tabs = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\t"))
    edges = pairwise([0, *(tabs[rows.shape[1] - 1 :: rows.shape[1]] + 1).tolist()])
    return (
        (bytes(text[start:stop]).replace(b".0\t", b"\t") if whole else text[start:stop])[:-1]
        for (start, stop), whole in zip(edges, has_whole, strict=True)
    )


def _rounded(numbers: Floats) -> Floats:
    sizes = np.abs(numbers, dtype=float)
    sizes += sizes == 0
    places = _DIGITS - 1 - np.floor(np.log10(sizes, out=sizes), out=sizes).astype(np.intp)
    scales = _POWERS_OF_TEN.take(places, mode="clip")
    rounded = np.rint(numbers * scales) / scales
    for at in np.flatnonzero(places >= len(_POWERS_OF_TEN)):
        rounded[at] = float(f"{numbers[at]:.{_DIGITS}g}")
    return np.asarray(rounded)
