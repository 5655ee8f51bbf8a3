"""The outline of a NetCDF4 file without groups."""

import math
from functools import lru_cache
from struct import iter_unpack, unpack_from
from typing import NamedTuple

from hydrobridge.netcdf.outline.hdf5_indexes import Fetch, dense_messages, global_heap, signed
from hydrobridge.netcdf.outline.model import Attribute, Attributes, Outline, Part, Unfamiliar

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LINK_INFO, _LINK, _LAYOUT, _ATTRIBUTE, _CONTINUATION, _ATTRIBUTE_INFO = 2, 6, 8, 12, 16, 21
# Shape, type, fill value in two forms, and filters.
_FORM = (1, 3, 4, 5, 11)
# Free space, how a group grows, a comment, a time stamp and a count of links.
_IDLE = (0, 10, 13, 18, 22)
_CONTIGUOUS, _CHUNKED = b"\3\1", b"\3\2"
_REFERENCE, _OF_VARYING_LENGTH = 7, 9
_MOST_BLOCKS = 1000


class _Block(NamedTuple):
    """A stretch of an object's header."""

    form: bytes
    # The address, size and rank of a part.
    place: tuple[int, int, int] | None
    attributes: Attributes
    links: tuple[tuple[str, int], ...]
    # Addresses and sizes of further blocks; kinds, heaps and indexes of further messages.
    further: tuple[tuple[int, int], ...]
    dense: tuple[tuple[int, int, int], ...]


class Hdf5Outliner:
    """An object that has the same bytes in the same places as in the last file is not parsed."""

    def __init__(self) -> None:
        self._links: object = None
        self._known: dict[int, tuple[list[tuple[bytes, int]], Part]] = {}

    def outline(self, fetch: Fetch, file_size: int) -> Outline:
        root = _object(fetch, _root_address(fetch(96, 0), file_size))
        names = {address: name for name, address in root.links}
        if root.links != self._links:
            self._links, self._known = root.links, {}
        parts = {name: self._part(fetch, file_size, address, names) for name, address in root.links}
        return Outline(_Resolver(fetch, names).resolved(root.attributes), parts)

    def _part(self, fetch: Fetch, size: int, address: int, names: dict[int, str]) -> Part:
        if known := self._known.get(address):
            for data, at in known[0]:
                if at + len(data) > size or fetch(len(data), at) != data:
                    break
            else:
                return known[1]
        seen = []

        def noting(length: int, at: int) -> bytes:
            seen.append((data := fetch(length, at), at))
            return data

        own = _object(noting, address)
        if own.place is None:
            raise Unfamiliar
        part = Part(own.form, _Resolver(noting, names).resolved(own.attributes), *own.place)
        self._known[address] = seen, part
        return part


def _root_address(head: bytes, file_size: int) -> int:
    version = head[8]
    layouts = {0: "<13x2s9xq8xq16xq", 2: "<9x2sxq8xqq", 3: "<9x2sxq8xqq"}
    sizes, base, end, root = unpack_from(layouts[version], head)
    is_being_written = version == 3 and head[11]
    if sizes != b"\10\10" or base or end > file_size or is_being_written:
        raise Unfamiliar
    return int(root)


def _object(fetch: Fetch, address: int) -> _Block:
    """All blocks of its header as one."""
    head = signed(fetch, b"OHDR\2", 34, address)
    flags = head[5]
    at, width = 6 + 16 * bool(flags & 32) + 4 * bool(flags & 16), 1 << (flags & 3)
    size, lead = int.from_bytes(head[at : at + width], "little"), 6 if flags & 4 else 4
    blocks = [_block(fetch(size, address + at + width), lead)]
    form, place, attributes, links = b"", None, Attributes(), tuple[tuple[str, int], ...]()
    for block in blocks:
        if len(blocks) > _MOST_BLOCKS:
            raise Unfamiliar
        for start, size in block.further:
            blocks.append(_block(signed(fetch, b"OCHK", size - 4, start)[4:], lead))
        form, place = form + block.form, place or block.place
        attributes, links = attributes + block.attributes, links + block.links
        for kind, heap, index in block.dense:
            messages = dense_messages(fetch, heap, index)
            if kind == _LINK_INFO:
                links += tuple(map(_link, messages))
            else:
                attributes += tuple(filter(None, map(_attribute, messages)))
    return _Block(form, place, attributes, links, (), ())


@lru_cache(maxsize=512)
def _block(data: bytes, lead: int) -> _Block:
    form, place, attributes, links, further, dense = b"", None, [], [], [], []
    at = 0
    while at + lead <= len(data):
        kind, size, flags = unpack_from("<BHB", data, at)
        message, at = data[at + lead : at + lead + size], at + lead + size
        is_stored_elsewhere = flags & 2
        if kind in _FORM and not is_stored_elsewhere:
            form += bytes([kind]) + message
        elif kind == _ATTRIBUTE and not is_stored_elsewhere:
            attributes.append(_attribute(message))
        elif kind == _LAYOUT:
            layout, place = _layout(message)
            form += layout
        elif kind == _LINK:
            links.append(_link(message))
        elif kind == _CONTINUATION:
            further.append(unpack_from("<qq", message))
        elif kind in (_LINK_INFO, _ATTRIBUTE_INFO):
            counter = (8 if kind == _LINK_INFO else 2) * (message[1] & 1)
            dense.append((kind, *unpack_from("<qq", message, 2 + counter)))
        elif kind not in _IDLE:
            raise Unfamiliar
    in_use = tuple(each for each in dense if each[1] >= 0)
    return _Block(form, place, (*filter(None, attributes),), (*links,), (*further,), in_use)


def _layout(message: bytes) -> tuple[bytes, tuple[int, int, int]]:
    if message.startswith(_CONTIGUOUS):
        address, size = unpack_from("<qq", message, 2)
        return _CONTIGUOUS, (address, size, 0)
    if message.startswith(_CHUNKED):
        count, address = unpack_from("<Bq", message, 2)
        return _CHUNKED + message[11 : 11 + 4 * count], (address, 0, count - 1)
    raise Unfamiliar


@lru_cache(maxsize=512)
def _link(message: bytes) -> tuple[str, int]:
    flags = message[1]
    if flags & 8 and message[2]:  # a link by name, or into another file
        raise Unfamiliar
    at, width = 2 + bool(flags & 8) + 8 * bool(flags & 4) + bool(flags & 16), 1 << (flags & 3)
    end = at + width + int.from_bytes(message[at : at + width], "little")
    return message[at + width : end].decode(), unpack_from("<q", message, end)[0]


@lru_cache(maxsize=2048)
def _attribute(message: bytes) -> Attribute | None:
    version, is_shared, *sizes = unpack_from("<BBHHH", message)
    if is_shared:
        raise Unfamiliar
    at, fields = 8 + (version == 3), []
    for size in sizes:
        fields.append(message[at : at + size])
        at += size + (-size % 8 if version == 1 else 0)
    name, kind, space = fields
    # The other way round, DIMENSION_LIST says the same.
    if name == b"REFERENCE_LIST\0":
        return None
    is_empty = space[0] == 2 and space[3] == 2
    count = math.prod(unpack_from(f"<{space[1]}q", space, 8 if space[0] == 1 else 4))
    size = 0 if is_empty else count * unpack_from("<I", kind, 4)[0]
    return Attribute(name.rstrip(b"\0").decode(), kind, message[at : at + size])


class _Resolver:
    """Puts texts and the names of dimensions in place of their addresses."""

    def __init__(self, fetch: Fetch, names: dict[int, str]) -> None:
        self._fetch, self._names, self._heaps = fetch, names, dict[int, dict[int, bytes]]()

    def resolved(self, attributes: Attributes) -> Attributes:
        return tuple(
            [self._own(a) if a.kind[0] & 15 == _OF_VARYING_LENGTH else a for a in attributes]
        )

    def _own(self, attribute: Attribute) -> Attribute:
        items = []
        for count, heap, number in iter_unpack("<IqI", attribute.value):
            if count and heap not in self._heaps:
                self._heaps[heap] = global_heap(self._fetch, heap)
            item = self._heaps[heap][number] if count else b""
            if attribute.kind[8] & 15 == _REFERENCE:
                item = "/".join([self._names[at] for (at,) in iter_unpack("<q", item)]).encode()
            items.append(item)
        return Attribute(attribute.name, attribute.kind, b"\0".join(items))
