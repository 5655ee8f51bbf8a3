"""Inputs that once crashed a parser, or kept it busy for minutes to days."""

import pytest

import samples
from builders import refused
from fuzzing.parsers import PARSERS
from hydrobridge.notes import keep_out_of_messages, redacted

LONG = 120_000
JOBS = "jobs:\n- {sources: a.nc, to: hype, out: o}\n- {sources: b.nc, to: hype, out: %s}\n"
BINS = "".join(f"{number}\n" for number in (1100, *range(1100)))

REFUSED = {
    "NUL in a path": ("job file", JOBS % r'"a\0"', "no file can have"),
    "half a character in a path": ("job file", JOBS % r'"a\ud800"', "no file can have"),
    "a path without end": ("job file", JOBS % ("a/" * 3000), "no file can have"),
    "thousands of jobs": ("job file", "jobs:\n" + "- {}\n" * 3000, "is missing"),
    "brackets": ("job file", "jobs: " + "[" * LONG, "brackets are open"),
    "aliases of a long text": (
        "job file",
        f"jobs: [&a {'x' * 20_000}{', *a' * 1000}]",
        "fewer aliases",
    ),
    "spaces in a placeholder": ("job file", JOBS % f"'${{a{' ' * LONG}b}}'", "has no value"),
    "a folder's name": ("info.txt", samples.INFO.replace("./", "n" * 300), "cannot be opened"),
    "a factor beyond any number": ("units", "9" * 150 + "d9", "unknown"),
    "a scale of nothing": ("units", "mm9 " * 45, "unknown"),
    "spaces in a unit": ("units", f"m{' ' * LONG}?", "unknown"),
    "spaces in time units": ("time units", f"days since 2026-03-01{' ' * LONG}?", "cannot be read"),
    "digits in a number": ("points", f"id,x,y\na,{'1' * LONG}?,1", "not a number"),
    "a long id": ("points", f"id,x,y\n{'a' * 1001},1,1", "1001 characters"),
    "bins": (
        "SWAN",
        samples.SWAN.replace("2\n.1\n.2\n", BINS).replace("2\n0\n180\n", BINS),
        "bins",
    ),
}
READ = {
    "spaces in a job file": ("job file", samples.JOBS.replace("hype", f"hype{' ' * LONG}# a")),
    "brackets in a heading": ("points", f"id,x,y,{'(' * LONG}\na,1,1"),
    "spaces in a heading": ("points", f"id,x,y,a{' ' * LONG}b\na,1,1"),
    "a word in a comment": ("HYPE series", f"!! {'a' * 60_000}\n{samples.SERIES}"),
}


def parse(name, text):
    PARSERS[name].prepared()
    PARSERS[name].parse(text.encode())


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_refused(case):
    name, text, cause = REFUSED[case]
    with refused(cause):
        parse(name, text)


@pytest.mark.parametrize("case", READ)
def test_what_is_read(case):
    parse(*READ[case])


def test_events_that_are_left_out_are_counted_over_the_whole_file(monkeypatch):
    monkeypatch.setattr("hydrobridge.formats.fews.pi_reader._MOST_LEFT_OUT", 5000)
    text = samples.PI.replace('"hour"', '"second"')
    parse("PI XML", text)
    series = text[text.index("<series>") : text.index("</TimeSeries>")]
    with refused("steps that have no event"):
        parse("PI XML", text.replace(series, series + series.replace(">a<", ">b<")))


def test_a_variable_on_more_dimensions_than_netcdf_allows():
    sound = PARSERS["NetCDF3"].prepared()
    rank = b"Q\0\0\0" + (2).to_bytes(4, "big")
    assert rank in sound
    many = b"Q\0\0\0" + (2 + LONG).to_bytes(4, "big") + (1).to_bytes(4, "big") * LONG
    with refused("header is cut short or damaged"):
        PARSERS["NetCDF3"].parse(sound.replace(rank, many))


def test_many_long_properties_do_not_hold_up_a_message():
    for number in range(600):
        keep_out_of_messages(f"{number:03}{'a' * 10_000}", f"<{number}>")
    assert redacted(f"in 007{'a' * 10_000}.") == "in <7>."
