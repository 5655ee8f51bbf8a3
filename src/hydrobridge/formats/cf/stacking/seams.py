"""What a source does for a file that stands for many."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from hydrobridge.errors import listing
from hydrobridge.netcdf.header import Header, read_header
from hydrobridge.netcdf.stack import StackedHeader
from hydrobridge.series.pieces import Piece, Seams


def headers_apart(header: Header) -> Iterator[Header]:
    if not isinstance(header, StackedHeader):
        yield header
        return
    for file in map(header.files.one, range(len(header.files))):
        yield read_header(file.path, file.unchanged())


def with_seams(piece: Piece, header: Header, piece_in: Callable[[Header], Piece]) -> Piece:
    """`piece_in` gives the same piece of one file by itself."""
    if not isinstance(header, StackedHeader):
        return piece

    def apart() -> list[Piece]:
        return list(map(piece_in, headers_apart(header)))

    seams = Seams(header.files.names, header.steps_per_file, header.begins_forecast, apart)
    declared = replace(piece.declared, source=listing(seams.names, most=2))
    return replace(piece, declared=declared, seams=seams)
