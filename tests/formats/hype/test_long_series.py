"""The ways for long series give what those for short ones give."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrobridge
from builders import fews_stations, read, refused, snapshot, text_file
from hydrobridge.files.numbers import parsed_at_once, with_tabs

IDS = ["1", "2", "3"]


@pytest.fixture(autouse=True)
def _all_is_long(monkeypatch):
    monkeypatch.setattr("hydrobridge.files.numbers.MANY_NUMBERS", 1)
    monkeypatch.setattr("hydrobridge.formats.hype.extend.MANY_VALUES", 1)
    monkeypatch.setattr("hydrobridge.formats.hype.sound_rows.MANY_BYTES", 1)
    monkeypatch.setattr("hydrobridge.formats.hype.writers._CHUNK_VALUES", 6)


@given(st.lists(st.floats(-1e8, 1e8, width=32), min_size=2, max_size=20))
def test_numbers_are_written_to_seven_digits(numbers):
    (row,) = with_tabs(np.array([numbers], "f4"))
    assert list(map(float, bytes(row).split(b"\t"))) == [float(f"{each:.7g}") for each in numbers]


def test_plain_numbers_are_spelled_plainly():
    rows = with_tabs(np.array([[0, 5, -9999], [0.1, 12.345678, 1.0078125]], "f4"))
    assert list(map(bytes, rows)) == [b"0\t5\t-9999", b"0.1\t12.34568\t1.007812"]


@given(st.lists(st.text("0123456789.+-eEnaif_x \r\x1f", max_size=6), min_size=2, max_size=2))
@pytest.mark.parametrize("last", ["1", "-9.999E+03"])
def test_numbers_are_read_as_python_reads_them(last, cells):
    for cell in cells:
        found = parsed_at_once([f"2\t{cell}\t{last}".encode()], b"\t", 3)
        if found is not None:
            np.testing.assert_array_equal(found, [[2, float(cell), float(last)]])


def results(*rows, header="DATE\t1\t2"):
    lines = [f"2026-03-0{day}{row}" for day, row in enumerate(rows, 1)]
    text_file("timeCOUT.txt", "\n".join([header, *lines, ""]))
    return hydrobridge.extract("timeCOUT.txt")["COUT"].values


@pytest.mark.parametrize(
    ("rows", "header"),
    [
        (["\t1.500E+00\t-9999", "\t3\t4\t\r"], "DATE\t1\t2"),
        ([";1,5;-9999", ";3;4;"], "DATE;1;2"),
        ([",1.5,-9999", ',"3",4'], "DATE,1,2"),
        (["   1.5  ******", " 3 4"], "DATE 1 2"),
        (["\t1.5\t-9999\n!! 7\t8\n", "\t3 4"], "DATE\t1\t2"),
    ],
)
def test_each_dialect(rows, header):
    np.testing.assert_array_equal(results(*rows, header=header), [[1.5, np.nan], [3, 4]])


@pytest.mark.parametrize(
    "rows", [["\t1\t2", "\t3", "\t4\t5\t6"], ["\t1\t2", "\t\t3"], ["\t1\t2", "\t3\t4x"]]
)
def test_a_faulty_row_is_named(rows):
    with refused("line 3", "2026-03-02"):
        results(*rows)


def rain(hours, offset=0):
    return np.add.outer(np.asarray(hours) + offset, [0, 0.25, 0.5])


def write(to, hours, offset=0, ids=IDS):
    fews_stations("in.nc", ids, hours, P=(rain(hours, offset), "mm"))
    return hydrobridge.convert("in.nc", to=to, out="out", extend=True)


def forcing(to):
    if to == "hype":
        return read("out/Pobs.nc")
    return np.loadtxt("out/Pobs.txt", delimiter="\t", skiprows=1, usecols=(1, 2, 3))


@pytest.mark.parametrize("to", ["hype", "hype-text"])
class TestExtending:
    @pytest.mark.parametrize("hours", [(10, 11), (8, 9, 10), (7, 8, 9, 10), (4, 5), (0, 1)])
    def test_new_values_win_wherever_they_begin(self, to, hours):
        write(to, range(1, 10))
        write(to, hours, 100)
        every = sorted({*range(1, 10), *hours})
        expected = rain(every, 100 * np.isin(every, hours))
        np.testing.assert_array_equal(forcing(to), expected)

    def test_columns_in_another_order_keep_their_history(self, to):
        write(to, range(1, 10))
        write(to, (10, 11), ids=IDS[::-1])
        assert forcing(to)[8:10].tolist() == [[9.5, 9.25, 9], [10, 10.25, 10.5]]

    @pytest.mark.parametrize(("value", "cause"), [(-9999, "has no Pobs"), (9000, "impossible")])
    def test_an_old_value_that_was_spoiled_is_refused(self, to, value, cause):
        write(to, range(1, 10))
        if to == "hype":
            with netCDF4.Dataset("out/Pobs.nc", "a") as file:
                file["Pobs"][1, 1] = value
        else:
            text_file("out/Pobs.txt", Path("out/Pobs.txt").read_text().replace("2.25", str(value)))
        before = snapshot("out")
        with refused(cause):
            write(to, (10, 11))
        assert snapshot("out") == before


def test_old_rows_keep_their_text_unless_hype_would_stop_on_it():
    write("hype-text", range(1, 10))
    text = Path("out/Pobs.txt").read_text()
    for spelling, expected in (("2.250", "\t2.250\t"), ("2,25", "\t2.25\t")):
        Path("out/Pobs.txt").write_bytes(text.replace("2.25", spelling).encode())
        write("hype-text", (10, 11))
        assert expected in Path("out/Pobs.txt").read_text()


def test_old_chunks_are_not_compressed_again(monkeypatch):
    from hydrobridge.netcdf.deflated_rows import DeflatedRows

    write("hype", range(1, 10))
    firsts, append = [], DeflatedRows.append
    monkeypatch.setattr(
        DeflatedRows, "append", lambda *given: (firsts.append(given[1]), append(*given))
    )
    write("hype", (10, 11))
    assert min(firsts) == 8


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="AVX2 is of x86")
def test_a_processor_without_avx2_does_without_polars():
    script = (
        "import sys, numpy; from hydrobridge.files.numbers import with_tabs\n"
        "print(len(list(with_tabs(numpy.ones((500, 500))))), 'polars' in sys.modules)"
    )
    hidden = {"NPY_DISABLE_CPU_FEATURES": "AVX2 X86_V3"}
    shown = subprocess.check_output([sys.executable, "-c", script], env=os.environ | hidden)
    assert shown.split() == [b"500", b"False"]
