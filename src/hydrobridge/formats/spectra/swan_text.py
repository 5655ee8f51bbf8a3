"""SWAN's standard spectral file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices, batches
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import MEBIBYTE, require_file
from hydrobridge.formats.spectra.model import Spectra, nautical
from hydrobridge.netcdf.blocks import BLOCK_BYTES, from_blocks
from hydrobridge.netcdf.pinned import PinnedFile

_MOST_BYTES = 16 * 1024 * MEBIBYTE
# A spectrum of zeros takes memory for each bin, but one word in the file.
_MOST_BINS = 1_000_000
# SWAN's defaults for the density of water and for gravity.
_VARIANCE_PER = {"VADENS": 1.0, "ENDENS": 1 / (1025 * 9.81)}
_TIME = re.compile(rb"\s*(\d{4})(\d\d)(\d\d)\.(\d\d)(\d\d)(\d\d)\b")
_NO_DATA, _CALM = -1, -2
_RUN_AGAIN = "Let SWAN finish, or write the file again."


def is_swan_text(opening: str) -> bool:
    return bool(re.match(r"\s*SWAN\s+\d", opening))


def read_swan_text(path: Path) -> Spectra:
    require_file(path, _MOST_BYTES)
    file = PinnedFile.of(path)
    with path.open("rb") as stream:
        lines = _Lines(path, stream)
        lines.word()
        is_timed = (keyword := lines.word()) == "TIME"
        if is_timed:
            if (option := lines.word()) != "1":
                raise Refusal(
                    path,
                    f"its times are in coding option {option}",
                    "Write them in option 1, as 20260301.060000.",
                )
            keyword = lines.word()
        in_degrees, sites = (
            lines.expected(keyword, "LONLAT", "LOCATIONS") == "LONLAT",
            lines.table(2),
        )
        is_relative, frequencies = (
            lines.expected(lines.word(), "AFREQ", "RFREQ") == "RFREQ",
            lines.table(1)[:, 0],
        )
        if (keyword := lines.word()) == "QUANT":
            raise Refusal(
                path,
                "it holds 1D spectra, without directions",
                "Write 2D spectra: SPECOUT ... SPEC2D.",
            )
        is_cartesian, directions = (
            lines.expected(keyword, "NDIR", "CDIR") == "CDIR",
            lines.table(1)[:, 0],
        )
        if len(frequencies) * len(directions) > _MOST_BINS:
            raise lines.fault(f"the end of a spectral grid of over {_MOST_BINS} bins")
        lines.expected(lines.word(), "QUANT")
        count, quantity, _unit = lines.word(), lines.word(), lines.word()
        if count != "1" or quantity not in _VARIANCE_PER:
            raise Refusal(
                path,
                f"it holds {quantity}, not a variance or energy density, as a hot file does",
                "Use the output of SPECOUT ... SPEC2D.",
            )
        exception_value = lines.numbers(1)[0]
        times, offsets = _index(lines, len(sites), is_timed=is_timed)
    blocks = _Blocks(
        file, offsets, (len(frequencies), len(directions)), _VARIANCE_PER[quantity], exception_value
    )
    # The last block shows whether the file was cut off.
    blocks.at_sites(np.array([len(sites) - 1]))(slice(len(offsets) - 1, len(offsets)))
    return Spectra(
        path,
        "SWAN ASCII",
        np.array(times, dtype="datetime64[s]") if is_timed else None,
        sites[:, 0],
        sites[:, 1],
        in_degrees,
        frequencies,
        nautical(directions) if is_cartesian else directions,
        blocks.density,
        is_relative,
        "y_axis" if is_cartesian else "nautical",
    )


class _Lines:
    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self.path, self._stream = path, stream
        self.number = self.offset = 0

    def __iter__(self) -> Iterator[bytes]:
        while line := self._stream.readline(MEBIBYTE):
            self.number, self.offset = self.number + 1, self.offset + len(line)
            if (text := line.removeprefix(b"\xef\xbb\xbf").strip()) and not text.startswith(b"$"):
                yield text

    def words(self) -> list[str]:
        line = next(iter(self), None)
        if line is None:
            raise Refusal(self.path, "it ends within its header", _RUN_AGAIN)
        return line.decode("ascii", "replace").upper().split() or [""]

    def word(self) -> str:
        return self.words()[0]

    def expected(self, word: str, *allowed: str) -> str:
        if word not in allowed:
            raise self.fault(f"'{word[:20]}' where {' or '.join(allowed)} belongs")
        return word

    def numbers(self, count: int) -> list[float]:
        words = self.words()[:count]
        try:
            numbers = [float(word.replace("D", "E")) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) < count or not np.isfinite(numbers).all():
            raise self.fault(f"'{' '.join(words)[:40]}' where numbers belong")
        return numbers

    def table(self, columns: int) -> Floats:
        rows = self.numbers(1)[0]
        if rows < 1:
            raise self.fault(f"a count of {rows:g}")
        return np.array([self.numbers(columns) for _ in range(int(rows))])

    def fault(self, found: str) -> Refusal:
        return Refusal(self.path, f"line {self.number} has {found}", _RUN_AGAIN)


def _index(lines: _Lines, sites: int, *, is_timed: bool) -> tuple[list[np.datetime64], Indices]:
    """The times, and on (time, site) where each block's numbers begin."""
    times: list[np.datetime64] = []
    offsets: list[int] = []
    for line in lines:
        if line[:1].isalpha():
            keyword = lines.expected(
                line.split()[0].decode("ascii", "replace").upper(), "FACTOR", "NODATA", "ZERO"
            )
            offsets.append({"NODATA": _NO_DATA, "ZERO": _CALM}.get(keyword, lines.offset))
        elif is_timed and line[8:9] == b"." and (stamp := _TIME.match(line)):
            try:
                time = np.datetime64(
                    "{}-{}-{}T{}:{}:{}".format(*(part.decode() for part in stamp.groups()))
                )
            except ValueError:
                raise lines.fault(f"the impossible time {stamp[0].decode()}") from None
            if len(offsets) != sites * len(times) or (times and time <= times[-1]):
                raise lines.fault("a time out of order, or one that follows too few spectra")
            times.append(time)
    if not offsets or len(offsets) != sites * (len(times) if is_timed else 1):
        raise Refusal(
            lines.path,
            f"it is cut short: {len(offsets)} spectra for {sites} locations and "
            f"{max(len(times), 1)} times",
            _RUN_AGAIN,
        )
    return times, np.array(offsets).reshape(-1, sites)


@dataclass(frozen=True, eq=False)
class _Blocks:
    file: PinnedFile
    offsets: Indices
    shape: tuple[int, int]
    to_variance: float
    exception_value: float

    def at_sites(self, sites: Indices) -> "_Blocks":
        return replace(self, offsets=self.offsets[:, sites])

    def density(self, sites: Indices) -> da.Array:
        own = self.at_sites(sites)
        spans = batches(
            np.full(len(self.offsets), 8 * len(sites) * self.shape[0] * self.shape[1]), BLOCK_BYTES
        )
        identity = (repr(self.file), own.offsets)
        return from_blocks(own, spans, (*self.shape, len(sites)), np.dtype(float), identity)

    def __call__(self, span: slice) -> Floats:
        offsets = self.offsets[span]
        density = np.zeros((len(offsets), *self.shape, offsets.shape[1]))
        with self.file.unchanged().open("rb") as stream:
            for (time, site), offset in np.ndenumerate(offsets):
                if offset != _CALM:
                    density[time, :, :, site] = (
                        np.nan if offset == _NO_DATA else self._block(stream, int(offset))
                    )
        return density

    def _block(self, stream: BinaryIO, offset: int) -> Floats:
        stream.seek(offset)
        count = self.shape[0] * self.shape[1]
        factor = stream.readline(MEBIBYTE).split()[:1]
        words: list[bytes] = []
        while len(words) < count and (line := stream.readline(MEBIBYTE)):
            words += line.split()
        try:
            numbers = np.array(words, dtype=float).reshape(self.shape)
            scale = float(b"".join(factor).upper().replace(b"D", b"E")) * self.to_variance
        except ValueError:
            raise Refusal(
                self.file.path,
                f"the spectrum at byte {offset} is not a factor and {count} numbers",
                _RUN_AGAIN,
            ) from None
        # Among other negative densities, the exception value is just one of them.
        negative = numbers[numbers < 0]
        is_missing = negative.size and (negative == self.exception_value).all()
        return np.where(numbers < 0, np.nan, numbers * scale) if is_missing else numbers * scale
