"""A JSON document that is too large to be held, read value by value. Numbers stay texts."""

import json
import re
from collections.abc import Iterator
from typing import Any

_SPACE = re.compile(r"[ \t\n\r]*")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
# A value that ends this near the end of the text so far may be cut off, as "1.5" from "1.5e3".
_MARGIN = 4


class JsonStream:
    """Raises ValueError where the text is not well-formed."""

    def __init__(self, blocks: Iterator[str]) -> None:
        self._blocks, self._text, self._at, self._lines_before = blocks, "", 0, 0

    def names(self) -> Iterator[str]:
        """Of an object. After each, its `value` or all its `items` must be taken."""
        for _ in self._between("{", "}"):
            if self.next_mark() != '"':
                raise self._fault("Expecting a name in double quotes", self._at)
            key = self.value()
            self._take(":")
            yield key

    def items(self) -> Iterator[Any]:
        return (self.value() for _ in self._between("[", "]"))

    def value(self) -> Any:
        self.next_mark()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                may_be_cut = "Unterminated" in error.msg or error.pos > len(self._text) - 16
                if not (may_be_cut and self._read_on()):
                    raise self._fault(error.msg, error.pos) from None
            else:
                if end + _MARGIN < len(self._text) or not self._read_on():
                    self._at = end
                    return value

    def next_mark(self) -> str:
        """The next character that counts. Empty at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._read_on():
                return self._text[self._at : self._at + 1]

    def require_end(self) -> None:
        if self.next_mark():
            raise self._fault("Extra data", self._at)

    def _between(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.next_mark() != closing:
            yield
            while self.next_mark() == ",":
                self._take(",")
                yield
        self._take(closing)

    def _take(self, mark: str) -> None:
        if self.next_mark() != mark:
            raise self._fault(f"Expecting '{mark}'", self._at)
        self._at += 1

    def _read_on(self) -> bool:
        """At least doubles what is at hand, so that a long value is parsed only a few times."""
        more, size = [], 0
        while size <= 4 * (len(self._text) - self._at) and (block := next(self._blocks, "")):
            more.append(block)
            size += len(block)
        if more:
            self._lines_before += self._text.count("\n", 0, self._at)
            self._text, self._at = "".join([self._text[self._at :], *more]), 0
        return bool(more)

    def _fault(self, cause: str, at: int) -> ValueError:
        line = self._lines_before + self._text.count("\n", 0, at) + 1
        return ValueError(f"{cause}: line {line}")
