"""The polygons of a large file are measured in batches."""

import numpy as np
import pytest
import shapely

import hydrobridge
from builders import X0, Y0, fews_grid, km_box, vector_file


@pytest.mark.parametrize("name", ["basins.gpkg", "basins.shp", "basins.geojson"])
def test_with_parts_far_apart_a_gap_a_knot_and_a_stand_in(name, monkeypatch, caplog):
    monkeypatch.setattr("hydrobridge.locations.layer.BATCH_BYTES", 100)
    fews_grid(T=(np.arange(4.0) + np.zeros((2, 3, 1)), "degC"))
    knot = shapely.Polygon(np.array([(2, 0), (3, 1), (3, 0), (2, 1)]) * 1000 + (X0, Y0))
    shapes = [(7, km_box(0, 0, 1, 1)), (5, None), (3, knot), (4, km_box(0, 1, 1, 2))]
    vector_file(name, [*shapes, (9, km_box(1, 0, 2, 3)), (7, km_box(3, 0, 4, 3))])
    # The grid's corner is at 5.3872 degrees east and 52.1552 north.
    found = hydrobridge.extract("grid.nc", at=name, stand_ins={"4": {"lon": 5.44, "lat": 52.16}})[
        "T"
    ]
    assert found["location"].values.tolist() == ["7", "3", "4", "9"]
    assert found.values[0] == pytest.approx([9 / 4, 2, 3, 1], abs=1e-4)
    assert caplog.text.count("mended the invalid rings of 3") == 1
