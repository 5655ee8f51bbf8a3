"""Damage, as chance deals it. The same seed gives the same damage."""

import re

_PIECES = [
    *(bytes([each]) for each in b"\n\r\t ,;\"'\0\xff\x81-+0<>[]{}*/\\%.:=#"),
    *(b"", b"${", b": ", b"&a ", b"*a", b"!!", b"!!int ", b"- ", b"&#0;", b"\\ud800", b"\\u0000"),
    *(each.encode() for each in "²٣İ\u2028\ufeff"),
]
_NUMBERS = [
    *b"0 -1 1 2 13 60 0.5 9999 0001 2147483648 1e30 1e308 1e999 1e-320 nan inf -inf".split(),
    *(b"", b"9" * 25, b"9" * 400, b"9" * 5000),
]
_VALUES = [b"", b"null", b"[]", b"{}", b"[[1]]", b"true", b"x", b"..", b"~", b"P1Y", b"n" * 300]
_INTEGERS = [0, 1, 2, 3, 4, 5, 6, 7, 12, 255, 2**16, 2**31 - 1, 2**31, 2**32 - 1]
_RUNS = [*(bytes([each]) for each in b" \t\n019am_-+.,;:([{<\"'*/\\$="), b"1 ", b"m ", b"+1d"]


def mutated(data, chance):
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        data = chance.choice([_spliced, _spliced, _number, _number, _word, _line])(data, chance)
    return data


def mutated_binary(data, chance):
    """Mostly whole fields of four bytes, so that the rest stays in its place."""
    for _ in range(chance.choice([1, 1, 2])):
        at = chance.randrange(len(data) + 1)
        if (kind := chance.random()) < 0.6:
            at -= at % 4
            data = data[:at] + chance.choice(_INTEGERS).to_bytes(4, "big") + data[at + 4 :]
        elif kind < 0.9:
            data = data[:at] + chance.randbytes(1) + data[at + 1 :]
        else:
            data = _spliced(data, chance)
    return data


def stretched(data, chance, length):
    """With `length` more bytes: a run of one character, or a part of itself over and over."""
    start, stop = _span(rb"\w+|\W", data, chance)
    part = slice(*_span(chance.choice([rb"\w+\W+", rb"\W+\w+", rb".*\n"]), data, chance))
    if chance.random() < 0.25 and data[part]:
        at, run = part.stop, data[part]
    else:
        at, run = chance.choice([start, stop]), chance.choice(_RUNS)
    # What ends the run makes a pattern fail, and so try again.
    return data[:at] + run * (length // len(run)) + chance.choice([b"", b"?"]) + data[at:]


def _span(pattern, data, chance):
    return chance.choice([each.span() for each in re.finditer(pattern, data)] or [(0, 0)])


def _spliced(data, chance):
    at = chance.randrange(len(data) + 1)
    return data[:at] + chance.choice(_PIECES) + data[at + chance.choice([0, 1, 1, 3, 12, 9999]) :]


def _number(data, chance):
    start, stop = _span(chance.choice([rb"\d+", rb"[\d.]+"]), data, chance)
    return data[:start] + chance.choice(_NUMBERS) + data[stop:]


def _word(data, chance):
    start, stop = _span(chance.choice([rb"\w+", rb'"[^"]*"', rb"(?<=: ).*"]), data, chance)
    other = data[slice(*_span(rb"\w+", data, chance))]
    return data[:start] + chance.choice([other, chance.choice(_VALUES)]) + data[stop:]


def _line(data, chance):
    start, stop = _span(chance.choice([rb".*\n", rb"<(\w+)[^>]*(/>|>.*?</\1>)"]), data, chance)
    return data[:start] + data[start:stop] * chance.choice([0, 2]) + data[stop:]
