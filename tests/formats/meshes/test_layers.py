"""One current from the layers of a 3D model.

Every dialect describes the same column: a surface at 1 m, a bed at -9 m, and from the bed up
layers of 5, 3 and 2 m that flow east at 1, 2 and 4 m/s.
"""

import numpy as np
import pytest

import hydrobridge
from builders import (
    refused,
)
from meshes import (
    flowelem_variables,
    middles,
    squares,
    ugrid_variables,
    vector,
    write_map,
)

ONE_FACE = squares(1)
SPEEDS = np.array([[[1.0, 2, 4]]])
UNWRITTEN = 9.969209968386869e36
SIGMA = {"standard_name": "ocean_sigma_coordinate"}


def ugrid(speeds=SPEEDS, **fields):
    return ugrid_variables(
        ONE_FACE,
        s1=[[1]],
        waterdepth=[[10]],
        ucx=speeds,
        ucy=0 * speeds,
        ucxa=[[0]],
        ucya=[[0]],
        **fields,
    )


def old(**fields):
    return flowelem_variables(
        ONE_FACE, s1=[[1]], FlowElem_bl=[-9], FlowElem_zcc=[9], ucx=SPEEDS, ucy=0 * SPEEDS, **fields
    )


DIALECTS = {
    "sigma": ugrid(interface_sigma=("interface", [-1, -0.5, -0.2, 0])),
    "sigma from the top": ugrid(
        SPEEDS[..., ::-1], interface_sigma=("interface", [0, -0.2, -0.5, -1])
    ),
    "sigma centres": ugrid(layer_sigma=("layer", [-0.75, -0.35, -0.1])),
    "z": ugrid(
        np.array([[[np.nan, 1, 2, 4, np.nan]]]),
        interface_z=("interface", [-20.0, -12, -4, -1, 2, 4]),
    ),
    "z under a raised surface": ugrid(interface_z=("interface", [-12.0, -4, -1, 0])),
    "z-sigma": ugrid(
        interface_z=("interface", [-12, -4, UNWRITTEN, UNWRITTEN]),
        interface_sigma=("interface", [UNWRITTEN, -1, -0.4, 0]),
        sigmazdepth=("", 4.0),
        bldepth=[9],
    ),
    "full grid": ugrid(
        flowelem_zw=("time nFaces interface", [[[-9.0, -4, -1, 1]]]),
        flowelem_zcc=[[[-6.5, -2.5, 0]]],
    ),
    "old sigma": old(LayCoord_w=("wdim", [0, 0.5, 0.8, 1], SIGMA | {"positive": "up"})),
    "old z": old(LayCoord_w=("wdim", [-12.0, -4, -1, 0])),
    "specified sigma": old(FlowElem_zc=("nFlowElem layer", [[-0.75, -0.35, -0.1]], SIGMA)),
    "specified z": old(FlowElem_zc=("nFlowElem layer", [[-6.5, -2.5, 0]], {"layer_type": "z"})),
}


def current(variables, **keys):
    write_map("map.nc", variables)
    hydrobridge.convert("map.nc", to="protide", at=middles(1), out="out", **keys)
    return [values[0] for values in vector("a")]


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (5 * 1 + 3 * 2 + 2 * 4) / 10),
        ({"layer": "surface"}, 4),
        ({"layer": "bed"}, 1),
        ({"depth": 0.5}, 4),
        ({"depth": 2.25}, 3),
        ({"draught": 4}, (2 * 2 + 2 * 4) / 4),
        ({"draught": 15}, 1.9),
    ],
)
def test_part_of_the_column(dialect, keys, expected):
    assert current(DIALECTS[dialect], **keys) == pytest.approx([expected, 90])


def test_components_are_averaged_not_speeds():
    variables = ugrid(np.array([[[-1.0, 1]]]), interface_sigma=("interface", [-1, -0.25, 0]))
    assert current(variables) == pytest.approx([0.5, 270])


@pytest.mark.parametrize(
    ("variables", "keys", "cause"),
    [
        (ugrid(), {}, "nothing says where those layers lie"),
        (DIALECTS["sigma"], {"depth": 11}, "has no current"),
        (ugrid(np.array([[1.0]])), {"draught": 5}, "only the depth mean"),
        (DIALECTS["sigma"], {"draught": 5, "depth": 1}, "exclude each other"),
    ],
)
def test_refusals(variables, keys, cause):
    with refused(cause):
        current(variables, **keys)


def test_a_top_interface_may_lie_a_rounding_error_above_zero():
    interfaces = np.append(0, np.cumsum([1 / 20] * 20)) - 1
    assert interfaces[-1] > 0
    speeds = np.linspace(-0.4, 1, 20)[None, None]
    write_map("map.nc", ugrid(speeds, interface_sigma=("interface", interfaces, SIGMA)))
    hydrobridge.convert("map.nc", to="protide", at=middles(1), out="out")
    assert vector("a")[0] == pytest.approx([0.3])


def test_percentages_are_no_sigma_coordinate():
    write_map("map.nc", ugrid(interface_sigma=("interface", [0.0, 50, 80, 100], SIGMA)))
    with refused("runs from 0 to 100"):
        hydrobridge.convert("map.nc", to="protide", at=middles(1), out="out")
