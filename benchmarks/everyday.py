"""Everyday workloads, each beside the script that a skilled user would write for it."""

import shutil
import subprocess
import sys

from bench import SCRIPTS, Bench, figures, head, row

_AGAINST = ("workload", "hydrobridge: time, peak, read", "script", "script's time over ours")
_COPY = "import os, shutil, sys; os.fsync(os.open(shutil.copy(*sys.argv[1:]), os.O_RDWR))"


def archive(bench: Bench) -> None:
    head(*_AGAINST)
    subbasins = bench.input("subbasins", count=1000)
    for days in (365, 3650):
        folder = bench.input("archive", **({} if days == 3650 else {"days": days}))
        ours = bench.convert(folder / "*.nc", "hype", subbasins)
        weights = bench.weights(min(folder.iterdir()), subbasins)
        theirs = [*SCRIPTS, "archive_means", folder, weights, bench.theirs]
        bench.against(f"{days} daily files to 1,000 subbasins", ours, theirs)
    bench.alone("... ten days of them", [*ours, "--start", "1990-01-01", "--end", "1990-01-11"])


def text(bench: Bench) -> None:
    head(*_AGAINST)
    results, forcing = bench.input("results") / "timeCOUT.txt", bench.input("forcing") / "Pobs.nc"
    bench.against(
        "timeCOUT.txt to fews-series",
        bench.convert(results, "fews-series", None),
        [*SCRIPTS, "text_to_stations", results, bench.theirs],
    )
    bench.against(
        "Pobs.nc to Pobs.txt",
        bench.convert(forcing, "hype-text", None),
        [*SCRIPTS, "forcing_to_text", forcing, bench.theirs],
        # Else the check would know all rows from the round before.
        bench.empty_cache,
    )


def grids(bench: Bench) -> None:
    head(*_AGAINST)
    subbasins = bench.input("subbasins")
    weights = bench.weights(bench.input("grid"), subbasins)
    for steps, grid in ((240, bench.input("grid")), (2400, bench.input("grid", steps=2400))):
        bench.against(
            f"500 x 500 x {steps} grid to 5,000 subbasins",
            bench.convert(grid, "hype", subbasins),
            [*SCRIPTS, "grid_means", grid, weights, bench.theirs],
        )


def layers(bench: Bench) -> None:
    head(*_AGAINST)
    folder = bench.input("partitions", count=8, side=400, steps=60, layers=20, netcdf4=1, deflate=1)
    points, faces = bench.input("points", side=400), bench.work / "faces.npy"
    subprocess.run([*SCRIPTS, "find_faces", folder, points, faces], check=True)
    bench.against(
        "3D map in 8 partitions, over a draught",
        bench.convert(folder / "*.nc", "protide", points, "--draught", 14),
        [*SCRIPTS, "draught_means", folder, faces, 14, bench.theirs],
    )


def extending(bench: Bench) -> None:
    head("20 years and ten days", "extending", "the ten days alone", "a copy", "over their sum")
    old, new = bench.input("forcing"), bench.input("forcing", days=10, first_day=7300)
    for to in ("hype", "hype-text", "fews-series"):
        shutil.rmtree(bench.ours, ignore_errors=True)
        subprocess.run(bench.convert(old / "Pobs.nc", to, None), check=True)
        kept = bench.work / "kept"
        shutil.rmtree(kept, ignore_errors=True)
        (file,) = bench.ours.rename(kept).iterdir()
        command = bench.convert(new / "Pobs.nc", to, None)
        (alone,) = bench.median([command])
        (copy,) = bench.median([[sys.executable, "-c", _COPY, file, bench.work / "copy"]])
        (own,) = bench.median(
            [[*command, "--extend"]], lambda kept=kept: shutil.copytree(kept, bench.ours)
        )
        ratio = own.seconds / (alone.seconds + copy.seconds)
        row(to, figures(own), figures(alone), f"{copy.seconds:.2f} s", f"{ratio:.1f}x")


def pi(bench: Bench) -> None:
    head("workload", "time, peak, read", "against the first")
    base = bench.alone(
        "PI XML, 50 series of 20 years", bench.convert(bench.input("pi", count=50), "hype", None)
    )
    bench.alone("... 500 series", bench.convert(bench.input("pi"), "hype", None), base)
