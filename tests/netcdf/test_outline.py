"""The quick look at a file sees what the library sees, or gives up."""

import contextlib
from pathlib import Path

import netCDF4
import numpy as np

from builders import write_netcdf
from hydrobridge.netcdf.glance import FAULTS, Glance, Outliner


def outline_of(path):
    with Glance.at(path) as file:
        return Outliner().outline(file)


def require_same_attributes(path, outline):
    with netCDF4.Dataset(path) as dataset:
        pairs = [(each, outline.parts[name]) for name, each in dataset.variables.items()]
        for owner, seen in [(dataset, outline), *pairs]:
            values = {each.name: each.value for each in seen.attributes}
            for name in owner.ncattrs():
                if isinstance(value := owner.getncattr(name), str):
                    assert values[name].decode(errors="replace").replace("\0", "") == value
                elif not isinstance(value, list):
                    numbers = np.asarray(value)
                    assert values[name] in (numbers.tobytes(), numbers.byteswap().tobytes())


def crowded(path="many.nc", count=70):
    attrs = {f"a{at}": "t" * at**2 if at % 2 else np.arange(at + 1.0) for at in range(count)}
    variables = {f"v{at}": ("a b", np.full((2, 3), at), {"n": at}) for at in range(count)}
    return write_netcdf(path, variables | {"last": ("b", [1, 2, 3], attrs)}, attrs, zlib=True)


def test_heaps_and_trees_of_many_variables_and_attributes():
    outline = outline_of(crowded())
    require_same_attributes("many.nc", outline)
    dims = [each.value for each in outline.parts["v5"].attributes if each.name == "DIMENSION_LIST"]
    assert dims == [b"a\0b"]


def test_real_files(data):
    compared = 0
    for path in sorted(data.rglob("*.nc")):
        try:
            outline = outline_of(path)
        except FAULTS:
            continue
        require_same_attributes(path, outline)
        compared += 1
    assert compared > 50


def test_any_damage_gives_an_outline_or_a_known_fault():
    sound, random, outlines = crowded(count=10).read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        content = np.frombuffer(sound, np.uint8).copy()
        content[random.integers(len(content), size=20)] = random.integers(256, size=20)
        Path("damaged.nc").write_bytes(content.tobytes())
        with contextlib.suppress(*FAULTS):
            outlines += bool(outline_of("damaged.nc"))
    assert 0 < outlines < 300
