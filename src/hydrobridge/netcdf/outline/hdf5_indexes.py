"""The trees and heaps of an HDF5 file, with addresses and lengths of eight bytes."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from struct import Struct, unpack_from
from typing import TypeAlias

from hydrobridge.netcdf.outline.model import Unfamiliar

# From a size and an address to those bytes.
Fetch: TypeAlias = Callable[[int, int], bytes]
# An address, a size, a mask of skipped filters, and where it begins along each dimension.
Chunk: TypeAlias = tuple[int, ...]

_LINK_RECORD_BYTES = 11
# Marks what is too large for a heap's own blocks, as a long history is.
_HUGE = 16
_DEEPEST = 8


def signed(fetch: Fetch, signature: bytes, size: int, address: int) -> bytes:
    block = fetch(size, address)
    if not block.startswith(signature):
        raise Unfamiliar
    return block


def chunks_at(fetch: Fetch, address: int, rank: int, above: int = _DEEPEST) -> list[Chunk]:
    """From a B-tree of version 1."""
    if address < 0:
        return []
    level, count = unpack_from("<BH", signed(fetch, b"TREE\1", 8, address), 5)
    if level >= above:
        raise Unfamiliar
    entry = _chunk_entry(rank)
    entries = entry.iter_unpack(fetch(count * entry.size, address + 24))
    if level:
        return [chunk for each in entries for chunk in chunks_at(fetch, each[-1], rank, level)]
    return [(each[-1], *each[:-1]) for each in entries]


@lru_cache
def _chunk_entry(rank: int) -> Struct:
    return Struct(f"<II{rank}q8xq")


def dense_messages(fetch: Fetch, heap: int, index: int) -> Iterator[bytes]:
    """The links or attributes of an object that has too many for its header."""
    head = signed(fetch, b"FRHP\0", 142, heap)
    is_filtered, huge = unpack_from("<7xH13xq", head)
    width, start, largest, bits, root, rows = unpack_from("<HQQH2xqH", head, 110)
    if is_filtered:
        raise Unfamiliar
    offset_bytes = (bits + 7) // 8
    blocks = (root,)
    if rows:
        table = signed(fetch, b"FHIB\0", 13 + offset_bytes + 8 * rows * width, root)
        blocks = unpack_from(f"<{rows * width}q", table, 13 + offset_bytes)
    for record in _records(fetch, index):
        key = record[4:] if len(record) == _LINK_RECORD_BYTES else record[:8]
        if key[0] == _HUGE:
            places = {each[16:23]: unpack_from("<qq", each) for each in _records(fetch, huge)}
            yield fetch(*places[key[1:]][::-1])
            continue
        offset = int.from_bytes(key[1 : 1 + offset_bytes], "little")
        # Each row has blocks of twice the size, from the third on.
        row = (offset // (width * start)).bit_length()
        size = start << max(row - 1, 0)
        if key[0] or size > largest:
            raise Unfamiliar
        column, within = divmod(offset - (width * size if row else 0), size)
        length = int.from_bytes(key[1 + offset_bytes :], "little")
        yield fetch(length, blocks[row * width + column] + within)


def _records(fetch: Fetch, address: int) -> list[bytes]:
    """From a B-tree of version 2."""
    head = signed(fetch, b"BTHD\0", 26, address)
    node_size, size, depth, root, count = unpack_from("<6xIHH2xqH", head)
    if depth > 1:
        raise Unfamiliar
    nodes = (
        [(signed(fetch, b"BTIN" if depth else b"BTLF", node_size, root), count)] if count else []
    )
    if depth:
        pointer = Struct("<qB" if (node_size - 10) // size < 256 else "<qH")
        pointers = nodes[0][0][6 + count * size :][: (count + 1) * pointer.size]
        for leaf, own in pointer.iter_unpack(pointers):
            nodes.append((signed(fetch, b"BTLF", node_size, leaf), own))
    return [node[at : at + size] for node, own in nodes for at in range(6, 6 + own * size, size)]


def global_heap(fetch: Fetch, address: int) -> dict[int, bytes]:
    """Strings and references, by their numbers."""
    (size,) = unpack_from("<8xq", signed(fetch, b"GCOL\1", 16, address))
    return _heap_objects(fetch(size, address))


@lru_cache(maxsize=16)
def _heap_objects(heap: bytes) -> dict[int, bytes]:
    objects, at = {}, 16
    while at + 16 <= len(heap):
        number, size = unpack_from("<H6xQ", heap, at)
        if not number:
            break
        objects[number] = heap[at + 16 : at + 16 + size]
        at += 16 + size + -size % 8
    return objects
