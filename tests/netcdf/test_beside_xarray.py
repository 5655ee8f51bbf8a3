"""hydrobridge and xarray share one netCDF library. A clash kills the process, so each has one."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from builders import fews_time, read, write_netcdf

VALUES = np.arange(20 * 400, dtype="f4").reshape(20, 400)
START = """
import gc, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np, xarray as xr
import hydrobridge, hydrobridge.netcdf.blocks

hydrobridge.netcdf.blocks.BLOCK_BYTES = 400
own = xr.Dataset({f"v{n}": (("a", "b"), np.ones((30, 30)), {"units": "m"}) for n in range(10)})
own.to_netcdf("own.nc")

def beside(work, other):
    done = threading.Event()
    def repeat():
        while not done.is_set():
            other()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(repeat)
        try:
            for _ in range(3):
                work()
        finally:
            done.set()
        future.result()
"""


def run(script):
    command = [sys.executable, "-c", START + script]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_series_is_saved_computed_and_converted_beside_xarray(file_format):
    variables = {
        "time": fews_time(range(400)),
        "station_id": ("stations", np.arange(20), {"cf_role": "timeseries_id"}),
        "H": ("stations time", VALUES, {"units": "m"}),
    }
    write_netcdf("stations.nc", variables, file_format=file_format)
    run("""
series = hydrobridge.extract("stations.nc")
for _ in range(3):
    series.drop_attrs().to_netcdf("saved.nc")
beside(series.compute, lambda: (own.to_netcdf("other.nc"), xr.load_dataset("other.nc")))
with xr.open_dataset("own.nc", cache=False) as opened:
    beside(
        lambda: hydrobridge.convert("stations.nc", to="fews-series", out="converted.nc"),
        lambda: (opened["v1"].values, own.to_netcdf("other.nc")),
    )
""")
    for name in ("saved.nc", "converted.nc"):
        np.testing.assert_array_equal(read(Path(name), "H"), VALUES.T)


def test_garbage_that_closes_a_file_does_not_wait_for_its_own_thread():
    run("""
from hydrobridge.netcdf.lock import locked

cycle = [xr.open_dataset(open("own.nc", "rb").read(), engine="netcdf4")]
cycle.append(cycle)
with locked(), locked():
    del cycle
    gc.set_threshold(1, 1, 1)
    litter = [[] for _ in range(500_000)]
assert gc.isenabled()
""")


def test_the_lock_waits_for_a_variable_that_xarray_is_defining():
    run("""
import time
from hydrobridge.netcdf.lock import locked

has_begun, order = threading.Event(), []

class SlowStore(xr.backends.NetCDF4DataStore):
    def _acquire(self, needs_lock=True):
        handle = super()._acquire(needs_lock)
        if threading.current_thread() is not threading.main_thread() and not order:
            has_begun.set()
            time.sleep(0.3)
            order.append("xarray")
        return handle

store = SlowStore.open("slow.nc", "w")
thread = threading.Thread(target=store.set_dimension, args=("a", 1))
thread.start()
has_begun.wait()
with locked():
    order.append("hydrobridge")
thread.join()
assert order == ["xarray", "hydrobridge"]
""")
