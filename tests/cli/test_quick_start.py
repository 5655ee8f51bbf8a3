import subprocess
import sys

SCRIPT = """
import sys
from hydrobridge_cli.quick_start import tune_process
tune_process()
print("dask" in sys.modules)
import dask.array, dask.utils
print("scipy.fftpack" in sys.modules, dask.utils.derived_from.__module__)
import scipy.fftpack
print(dask.array.arange(4).sum().compute(), scipy.fftpack.fft([1, 1])[0].real)
"""


def test_dask_is_imported_leanly_and_nothing_stays_changed():
    shown = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert shown.split() == ["False", "False", "dask.utils", "6", "2.0"]
