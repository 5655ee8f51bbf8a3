"""A stand-in for HYPE: one leaking store for each subbasin, behind HYPE's files and arguments.

Words in par.txt make it fail in HYPE's ways.
"""

import os
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

number = int(sys.argv[sys.argv.index("-sequence") + 1]) if "-sequence" in sys.argv else 0
suffix = f"_{number:03}" if number else ""


def stop(text):
    Path(f"hyss_{number:03}_260101.log").write_text(f" File read\n {text}\n", encoding="utf-8")
    sys.exit(1)


def rows(path):
    if not path.exists():
        stop(f"ERROR: file {path} not found")
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("!!")]


def forcing(name):
    if info.get("readformat") != "4":
        head, *body = rows(inputs / f"{name}{suffix}.txt")
        return head[1:], {datetime.fromisoformat(row[0]): row[1:] for row in body}
    import netCDF4

    with netCDF4.Dataset(inputs / f"{name}{suffix}.nc") as file:
        stamps = netCDF4.num2date(file["time"][:], file["time"].units)
        times = [datetime.fromisoformat(stamp.isoformat()) for stamp in stamps]
        return list(map(str, file["id"][:])), dict(zip(times, file[name][:].tolist(), strict=True))


info = {row[0]: row[-1] for row in rows(Path("info.txt"))}
inputs, results = Path(info.get("modeldir", ".")), Path(info["resultdir"])
mood = (inputs / "par.txt").read_text(encoding="utf-8").split()
if "error" in mood and str(number) in mood:
    stop("ERROR: unknown parameter cmlt9")
if "crash" in mood:
    os.abort()
if "hang" in mood:
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    Path(mood[-1]).write_text(f"{os.getpid()} {child.pid}\n", encoding="utf-8")
    time.sleep(100)

is_daily = info["steplength"] == "1d"
step = timedelta(days=1) if is_daily else timedelta(hours=1)
state_name = "state_save%Y%m%d.txt" if is_daily else "state_save%Y%m%d%H%M.txt"
now, last = (datetime.fromisoformat(info[code]) for code in ("bdate", "edate"))
key = rows(inputs / f"ForcKey{suffix}.txt")[1:]
stores = [0.0] * len(key)
if info.get("instate") == "y":
    stores = list(map(float, rows(inputs / now.strftime(state_name))[0]))
ids, rain = forcing("Pobs")
lines = ["!! model=stand-in; variable=cout; timestep=; unit=m3/s;"]
lines.append("\t".join(["DATE", *(row[0] for row in key)]))
while now <= last:
    stores = [0.9 * s + float(rain[now][ids.index(r[1])]) for s, r in zip(stores, key, strict=True)]
    stamp = now.strftime("%Y-%m-%d" if is_daily else "%Y-%m-%d %H:%M")
    lines.append("\t".join([stamp, *(f"{store / 10:.6E}" for store in stores)]))
    now += step
    if "outstatedate" in info and now == datetime.fromisoformat(info["outstatedate"]):
        text = "\t".join(map(repr, stores))
        (results / now.strftime(state_name)).write_text(text, encoding="utf-8")
if "mute" not in mood:
    (results / f"timeCOUT{suffix}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
