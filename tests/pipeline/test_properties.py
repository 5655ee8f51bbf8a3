"""What must hold for any grid and any subbasins."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import hydrobridge
from builders import (
    X0,
    Y0,
    fews_grid,
    km_box,
    read,
    vector_file,
)

seeds = st.integers(0, 10**6)
X, Y = X0 + 500 + 1000 * np.arange(4), Y0 + 500 + 1000 * np.arange(3)


def tiling(random):
    """Subbasins that fill the default grid exactly."""
    seeds = shapely.multipoints(
        random.uniform([X0, Y0], [X0 + 4000, Y0 + 3000], (random.integers(2, 9), 2))
    )
    whole = km_box(0, 0, 4, 3)
    return dict(
        enumerate(
            shapely.intersection(
                shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=whole)), whole
            ),
            1,
        )
    )


def forcing(**keys):
    hydrobridge.convert("grid.nc", to="hype", at="basins.gpkg", out="model", **keys)
    return read("model/Pobs.nc")[:, np.argsort(read("model/Pobs.nc", "id"))]


@given(seeds, st.floats(0, 100, width=32, allow_subnormal=False))
def test_a_constant_field_stays_constant_there_and_back(seed, value):
    vector_file(shapes=tiling(np.random.default_rng(seed)))
    fews_grid(x=[5.3, 5.4, 5.5], y=[52.1, 52.17, 52.2], epsg=4326, P=([value] * 2, "mm"))
    np.testing.assert_allclose(forcing(), value, rtol=1e-6)
    hydrobridge.convert(
        "model/Pobs.nc", to="fews-grid", at="basins.gpkg", like="grid.nc", out="back.nc"
    )
    np.testing.assert_allclose(read("back.nc", "Pobs")[:, 1, 1], value, rtol=1e-6)


@given(seeds, st.sampled_from([1, 2, 3, 6]))
def test_rain_volume_is_conserved_in_space_and_time(seed, hours):
    random = np.random.default_rng(seed)
    shapes, rain = tiling(random), random.gamma(0.5, 4, (12, 3, 4))
    vector_file(shapes=shapes)
    fews_grid(hours=np.arange(1, 13), P=(rain, "mm"))
    volumes = forcing(step=f"{hours}h") @ shapely.area(list(shapes.values()))
    np.testing.assert_allclose(volumes, rain.reshape(-1, hours * 12).sum(axis=1) * 1e6, rtol=1e-6)


@given(seeds, st.integers(1, 400))
def test_block_size_axis_direction_and_id_order_do_not_matter(seed, block_bytes):
    random = np.random.default_rng(seed)
    shapes, rain = tiling(random), random.gamma(0.5, 4, (13, 3, 4))
    rain[random.integers(13), random.integers(3), random.integers(4)] = np.nan
    vector_file(shapes=shapes)
    fews_grid(P=(rain, "mm"))
    outcomes = [hydrobridge.extract("grid.nc", at="basins.gpkg", step="3h")["P"].compute()]
    rows, columns = (slice(None, None, random.choice([1, -1])) for _ in "yx")
    fews_grid(x=X[columns], y=Y[rows], P=(rain[:, rows, columns], "mm"))
    vector_file(shapes={int(name): shapes[name] for name in random.permutation(list(shapes))})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hydrobridge.netcdf.blocks.BLOCK_BYTES", block_bytes)
        outcomes.append(hydrobridge.extract("grid.nc", at="basins.gpkg", step="3h")["P"].compute())
    np.testing.assert_allclose(
        outcomes[1].sel(location=outcomes[0]["location"]), outcomes[0], rtol=1e-12
    )
