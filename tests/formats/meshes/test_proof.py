"""A water column gives its true current, or the file is blamed."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hydrobridge
from builders import refused, text_file
from meshes import flowelem_variables, middles, squares, vector, write_map
from water_columns import UNWRITTEN, Column, Z

DEEP, MIXED = Column(), Column(sigma=4)
NO_MEAN = {"ucxa": None, "ucya": None}
UPPER, LOWER = slice(5, None), slice(5)
PARTS = [{}, {"layer": "surface"}, {"layer": "bed"}, {"draught": 11.0}, {"depth": 1.1}]


def convert(variables, at=None, **keys):
    """The speed, and the warnings but that of the unknown north."""
    write_map("map.nc", variables)
    report = hydrobridge.convert("map.nc", to="protide", at=at or middles(1), out="out", **keys)
    return vector("a")[0][0], " ".join(each for each in report.warnings if "CRS" not in each)


@given(
    st.builds(
        Column,
        bed=st.integers(-195, -25).map(lambda tenths: tenths / 10 + 0.013),
        level=st.sampled_from([-1.1, 0.005, 1.3, 4.6]),
        sigma=st.sampled_from([0, 0, 3, 4, 6]),
        at_bed=st.sampled_from([0, 2]),
    ),
    st.sampled_from(PARTS),
    st.sampled_from(["own", "full grid", "as plain z"]),
)
def test_each_generation_of_z_layers(column, part, described):
    coordinates = {"full grid": column.full_grid(), "as plain z": Column().coordinates()}
    speed, warnings = convert(column.map(coordinates.get(described)), **part)
    assert (speed, warnings) == (pytest.approx(column.true(**part), abs=1e-5), "")


@pytest.mark.parametrize(
    ("column", "changes"),
    [
        (MIXED, {"sigmazdepth": ("", UNWRITTEN)}),
        (MIXED, {"sigmazdepth": None}),
        (Column(sigma=1, level=2.5), {}),
    ],
)
def test_the_transition_is_where_the_fixed_layers_end(column, changes):
    assert convert(column.map(**changes), draught=5) == (pytest.approx(column.mean(5)), "")


def test_heights_that_are_labelled_down_but_point_up():
    speed, warnings = convert(MIXED.map(MIXED.full_grid(positive="down"), **NO_MEAN), draught=5)
    assert speed == pytest.approx(MIXED.mean(5))
    assert "'positive'" in warnings


def test_without_a_stored_mean_the_job_says_how_layers_meet_the_bed():
    speed, warnings = convert(DEEP.map(**NO_MEAN), depth=13)
    assert "--bed-layering" in warnings
    assert speed != pytest.approx(DEEP.true(depth=13), abs=1e-3)
    settled = convert(DEEP.map(**NO_MEAN), depth=13, bed_layering=2)
    assert settled == (pytest.approx(DEEP.true(depth=13)), "")
    assert convert(DEEP.map(**NO_MEAN), draught=5) == (pytest.approx(DEEP.mean(5)), "")


def with_hole():
    speeds = DEEP.speeds
    speeds[5] = np.nan
    return DEEP.map(ucx=speeds[None, None])


FAULTS = {
    "end above the bed": DEEP.map(layers=UPPER),
    "end below the surface": DEEP.map(layers=LOWER),
    "have no value": with_hole(),
    "nothing says where": DEEP.map({}),
    "is not the depth mean": DEEP.map(ucx=DEEP.speeds[None, None] / 2),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_column_gives_only_its_stored_mean(fault):
    speed, warnings = convert(FAULTS[fault])
    assert speed == pytest.approx(DEEP.mean())
    assert fault in warnings
    with refused("map.nc: 'mesh2d_ucx'", fault, "at 'a'"):
        convert(FAULTS[fault], draught=12)


@pytest.mark.parametrize("layers", [UPPER, LOWER])
@pytest.mark.parametrize("mean", [NO_MEAN, {"ucxa": [[0]]}])
def test_a_cut_column_without_a_valid_mean_is_refused(layers, mean):
    with refused("they end"):
        convert(DEEP.map(layers=layers, **mean))


@pytest.mark.parametrize(
    ("layers", "part"),
    [
        (UPPER, {"draught": 5}),
        (UPPER, {"depth": 2}),
        (UPPER, {"layer": "surface"}),
        (LOWER, {"layer": "bed"}),
    ],
)
def test_a_cut_column_gives_what_it_holds(layers, part):
    assert convert(DEEP.map(layers=layers), **part) == (pytest.approx(DEEP.true(**part)), "")


def test_one_layer_does_not_pass_for_the_mean():
    one = {"ucx": [[2.0]], "ucy": [[0]], "layer_z": ("", -1.0)}
    assert convert(DEEP.map({}, **one))[0] == pytest.approx(DEEP.mean())
    for height in ({}, {"layer_z": None, "flowelem_zcc": [[-1.0]]}):
        assert "holds one layer" in convert(DEEP.map({}, **one | height, **NO_MEAN))[1]


def test_the_surface_layer_of_a_merged_map_needs_no_heights():
    merged = {"partitions_face_count": ("nParts", [1])}
    speed, warnings = convert(DEEP.map({}) | merged, layer="surface")
    assert speed == pytest.approx(DEEP.true("surface"))
    assert "from bed to surface" in warnings
    for variables in (DEEP.map({}), DEEP.map({}, layers=slice(2)) | merged):
        with refused("nothing says where"):
            convert(variables, layer="surface")


def test_a_cut_at_both_ends_is_not_excused_by_its_mean():
    sigma = {"interface_sigma": ("interface", [-0.7, -0.5, -0.3])}
    with refused("end below the surface"):
        convert(DEEP.map(sigma, ucx=[[[1, 2]]], ucy=[[[0, 0]]], ucxa=[[1.5]]), layer="surface")


def test_a_cut_near_the_surface_is_not_a_rise_of_the_water():
    with refused("end below the surface"):
        convert(Column(level=-0.1).map(layers=slice(Z.index(-2)), **NO_MEAN), layer="surface")
    cut_at_the_datum = Column(level=1.9).map(layers=slice(Z.index(0)))
    assert "end below the surface" in convert(cut_at_the_datum, layer="surface")[1]


def test_maps_that_xarray_has_joined():
    runs = [write_map(f"{n}.nc", MIXED.map(seconds=[600 * n])) for n in range(2)]
    parts = [xr.load_dataset(run, decode_cf=False) for run in runs]
    xr.concat(parts, "time", data_vars="all").to_netcdf("joined.nc")
    hydrobridge.convert("joined.nc", to="protide", at=middles(1), out="out", draught=5)
    assert vector("a")[0] == pytest.approx([MIXED.mean(5)] * 2)


def test_sigma_layers_described_as_z_are_refused_without_a_mean():
    column = Column(sigma=4, level=-1.1)
    with refused("above the surface"):
        convert(column.map(Column().coordinates(), **NO_MEAN))


def test_coordinates_that_were_never_written():
    speeds = DEEP.speeds[None, None]
    unwritten = ("wdim", [UNWRITTEN] * len(Z), {"units": "m"})
    fields = {"s1": [[1]], "FlowElem_bl": [-9], "ucx": speeds, "ucy": speeds}
    with refused("nothing says where those layers lie"):
        convert(flowelem_variables(squares(1), LayCoord_w=unwritten, **fields))


class TestDraughtColumn:
    POINTS = "id,x,y,Draught (m)\na,50,50,3\nb,50,50,9\nc,50,50,\n"

    @pytest.mark.parametrize("common", [None, 5])
    def test_each_point_has_its_own(self, common):
        convert(DEEP.map(), text_file("points.csv", self.POINTS), draught=common)
        expected = [DEEP.mean(3), DEEP.mean(9), DEEP.mean(common or np.inf)]
        assert [vector(point)[0][0] for point in "abc"] == pytest.approx(expected)

    def test_is_not_dropped_in_silence(self):
        near_miss = text_file("near.csv", "id,x,y,max_draught\na,50,50,3")
        assert "'max_draught' is not read" in convert(DEEP.map(), near_miss)[1]
        at = text_file("points.csv", self.POINTS)
        assert "is not used" in convert(DEEP.map(), at, layer="surface")[1]
        assert "has no layers" in convert(DEEP.map({}, ucx=[[1]], ucy=[[0]], **NO_MEAN), at)[1]

    @pytest.mark.parametrize(
        ("heading", "cell"), [("draught", "deep"), ("draught", -3), ("draught (ft)", 30)]
    )
    def test_only_a_job_that_needs_it_is_refused(self, heading, cell):
        at = text_file("points.csv", f"id,x,y,{heading}\na,50,50,{cell}")
        with refused("points.csv", "number of metres"):
            convert(DEEP.map(), at)
        hydrobridge.convert("map.nc", to="protide", at=at, out="out", quantities=["water_level"])
