"""The fast reads give the same bits as the netCDF library."""

import os
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from builders import refused, write_netcdf
from hydrobridge.netcdf import raw_file
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.direct import direct_reader
from hydrobridge.netcdf.header import read_header
from hydrobridge.netcdf.selection import PlainReader, Selection
from hydrobridge.netcdf.windows import read_window

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@st.composite
def layouts(draw):
    """A file format, a variable's sizes, and how the variable is stored."""
    file_format = draw(st.sampled_from([*CLASSIC, "NETCDF4_CLASSIC", *["NETCDF4"] * 4]))
    sizes = {"time": draw(st.integers(1, 7))}
    for dim in draw(st.permutations(["layer", "y", "x"]))[: draw(st.integers(0, 3))]:
        sizes[dim] = draw(st.sampled_from([1, 2, 5, 1500] if dim == "x" else [1, 2, 5]))
    storage = {
        "datatype": draw(st.sampled_from(["i1", "i2", "i4", "f4", "f8"])),
        "fill_value": draw(st.sampled_from([None, -99])),
    }
    is_unlimited = draw(st.booleans())
    if file_format not in CLASSIC:
        storage["endian"] = draw(st.sampled_from(["little", "big"]))
        storage["datatype"] = np.dtype(storage["datatype"]).newbyteorder(storage["endian"])
        if is_unlimited or draw(st.booleans()):
            storage["chunksizes"] = [
                draw(st.integers(1 + size // 20, size)) for size in sizes.values()
            ]
            storage |= {"zlib": draw(st.booleans()), "shuffle": draw(st.booleans())}
    return file_format, sizes, is_unlimited, storage


@settings(max_examples=400)
@given(layouts(), st.integers(0, 10**6))
def test_both_readers_give_the_same_bits(layout, seed):
    file_format, sizes, is_unlimited, storage = layout
    random, shape = np.random.default_rng(seed), tuple(sizes.values())
    with netCDF4.Dataset("v.nc", "w", format=file_format) as dataset:
        dataset.set_auto_maskandscale(False)
        for dim, size in sizes.items():
            dataset.createDimension(dim, None if dim == "time" and is_unlimited else size)
        if random.random() < 0.5:
            dataset.createVariable("before", "i2", ("time",))[:] = np.arange(shape[0])
        variable = dataset.createVariable("v", dimensions=tuple(sizes), **storage)
        # Only a corner is written, which leaves chunks unwritten.
        corner = tuple(slice(random.integers(size) * random.integers(2), size) for size in shape)
        variable[corner] = random.uniform(-100, 100, shape)[corner]

    cell_dims = tuple(dim for dim in ("y", "x") if dim in sizes)
    cells = random.integers(
        0, np.prod([sizes[dim] for dim in cell_dims], dtype=int), random.choice([1, 3, 500])
    )
    selection = Selection(
        read_header(Path("v.nc"))["v"], "time", ("layer",) * ("layer" in sizes), cell_dims, cells
    )
    first = random.integers(shape[0])
    steps = slice(first, random.integers(first, shape[0]) + 1)
    direct, plain = direct_reader(selection)(steps), PlainReader(selection)(steps)
    assert (direct.dtype, direct.shape, direct.tobytes()) == (
        plain.dtype,
        plain.shape,
        plain.tobytes(),
    )

    starts = random.integers(shape)
    window = tuple(map(slice, starts, random.integers(starts, shape) + 1))
    with netCDF4.Dataset("v.nc") as dataset:
        dataset.set_auto_maskandscale(False)
        expected = dataset["v"][window]
    np.testing.assert_array_equal(read_window(selection.variable, window), expected)


@pytest.mark.parametrize(
    ("dims", "storage"),
    [
        ("x time", {}),
        ("time x", {"fletcher32": True}),
        pytest.param(
            "time x",
            {"compression": "zstd"},
            marks=pytest.mark.skipif(os.name == "nt", reason="netCDF4's wheel cannot load zstd"),
        ),
    ],
)
def test_other_layouts_go_to_the_plain_reader(dims, storage):
    values = np.arange(9.0).reshape(3, 3)
    variable = read_header(write_netcdf("v.nc", {"v": (dims, values)}, **storage))["v"]
    assert direct_reader(Selection(variable, "time", (), ("x",), np.arange(3))) is None
    np.testing.assert_array_equal(
        read_cells(variable, "time", ["x"]), values if dims == "time x" else values.T
    )


def test_a_filter_that_the_library_lacks_is_not_called_damage():
    with h5py.File("v.nc", "w") as file:
        file.create_dataset("v", data=np.zeros(1000), compression="lzf")
    with refused("v.nc", "filter", "deflate"):
        read_window(read_header(Path("v.nc"))["v"], (slice(0, 1000),))


def test_a_variable_that_lags_behind_its_time_axis_is_missing_there():
    path = write_netcdf(
        "v.nc", {"time": ("time", [0.0]), "v": ("time x", [[1.0]])}, unlimited=["time"]
    )
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["time"][1] = 1
    np.testing.assert_array_equal(
        read_cells(read_header(path)["v"], "time", ["x"]), [[1], [np.nan]]
    )


def test_without_positioned_reads_as_on_windows(monkeypatch):
    for name in ("pread", "posix_fadvise"):
        monkeypatch.delattr(os, name, raising=False)
    variable = read_header(
        write_netcdf("v.nc", {"v": ("time x", np.arange(6000.0).reshape(2, -1))})
    )["v"]
    assert read_cells(variable, "time", ["x"], np.array([2999, 1])).compute().tolist() == [
        [2999, 1],
        [5999, 3001],
    ]


def test_a_damaged_chunk_is_refused():
    path = write_netcdf(
        "v.nc", {"v": ("time x", np.random.default_rng(0).random((1, 9000)))}, zlib=True
    )
    whole = path.read_bytes()
    path.write_bytes(whole[:-9000] + bytes(50) + whole[-8950:])
    with refused("v.nc", "'v' is damaged"):
        read_cells(read_header(path)["v"], "time", ["x"]).compute()


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system takes no advice")
def test_reads_are_announced_to_a_slow_disk(monkeypatch):
    announced = []
    Path("bytes").write_bytes(bytes(range(200)))
    monkeypatch.setattr(raw_file, "_FROM_DISK_SECONDS", -1)
    monkeypatch.setattr(
        os, "posix_fadvise", lambda _, at, *rest: announced.append(at), raising=False
    )
    runs = [(1, start) for start in range(0, 80, 10)]
    with raw_file.RawFile.opened(Path("bytes")) as file:
        fetched = list(file.read_runs([0, 100], runs))
    assert fetched == [bytes(range(0, 80, 10)), bytes(range(100, 180, 10))]
    assert announced[1:] == list(range(100, 180, 10))
