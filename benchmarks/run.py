"""Generate the inputs, run hydrobridge and its peers in turn, and print the figures.

python benchmarks/run.py [SUITE ...] [--work FOLDER] [--repeats N]
"""

import argparse
import compileall
import shutil
import sys
import sysconfig
from pathlib import Path

from bench import HERE, HYDROBRIDGE, PEERS, Bench, cluster, figures, head, row
from everyday import archive, extending, grids, layers, pi, text
from measure import evict


def peers(bench: Bench) -> None:
    head("workload", "hydrobridge: time, peak, read", "peer", "faster")
    points, subbasins, grid = bench.input("points"), bench.input("subbasins"), bench.input("grid")
    for title, source, chunks in (
        ("map, NetCDF3", bench.input("map"), "whole"),
        ("map, NetCDF4", bench.input("map", netcdf4=1), "chunked"),
        ("map, NetCDF4 deflated", bench.input("map", netcdf4=1, deflate=1), "chunked"),
    ):
        bench.against(
            title,
            bench.convert(source, "protide", points),
            [*PEERS, "xugrid_points", source, points, bench.theirs, chunks],
        )
    ours, theirs = (
        bench.convert(grid, "hype", subbasins),
        [*PEERS, "exactextract_means", grid, subbasins, bench.theirs],
    )
    bench.against("grid to Pobs.nc, first run", ours, theirs, bench.empty_cache)
    bench.against("grid to Pobs.nc, cached weights", ours, theirs)
    forcing = Path(shutil.copy(bench.ours / "Pobs.nc", bench.work))
    weights = bench.weights(grid, subbasins)
    bench.against(
        "Pobs.nc back to the grid",
        bench.convert(forcing, "fews-grid", subbasins, "--like", grid),
        [*PEERS, "xarray_paint", forcing, grid, weights, bench.theirs],
    )
    source = bench.input("map")
    if evict(source):
        (cold,) = bench.median([bench.convert(source, "protide", points)], lambda: evict(source))
        print(
            f"\nFrom a cold cache, the NetCDF3 map takes {cold.seconds:.2f} s and "
            f"{cold.disk_bytes / source.stat().st_size:.1%} of its bytes."
        )


def growth(bench: Bench) -> None:
    head("workload", "time, peak, read", "against the first of its kind")
    points, subbasins = bench.input("points", side=316), bench.input("subbasins")
    small_map = bench.input("map", side=316)
    base = bench.alone(
        "map, 100,000 faces, 145 steps, 200 points", bench.convert(small_map, "protide", points)
    )
    bench.alone(
        "... 1,450 steps",
        bench.convert(bench.input("map", side=316, steps=1450), "protide", points),
        base,
    )
    bench.alone(
        "... 2,000 points",
        bench.convert(small_map, "protide", bench.input("points", side=316, count=2000)),
        base,
    )
    grid = bench.input("grid")
    base = bench.alone("grid, 240 steps, 5,000 subbasins", bench.convert(grid, "hype", subbasins))
    short = Path(shutil.copy(bench.ours / "Pobs.nc", bench.work))
    bench.alone(
        "... 2,400 steps", bench.convert(bench.input("grid", steps=2400), "hype", subbasins), base
    )
    long = Path(shutil.copy(bench.ours / "Pobs.nc", bench.work / "Pobs_long.nc"))
    bench.alone(
        "... 50,000 subbasins",
        bench.convert(grid, "hype", bench.input("subbasins", count=50000)),
        base,
    )
    bench.alone(
        "... in netCDF's default chunks",
        bench.convert(bench.input("grid", default_chunks=1), "hype", subbasins),
        base,
    )
    base = bench.alone(
        "first run, 5,000 subbasins", bench.convert(grid, "hype", subbasins), fresh=True
    )
    bench.alone(
        "... 50,000 subbasins",
        bench.convert(grid, "hype", bench.input("subbasins", count=50000)),
        base,
        fresh=True,
    )
    base = bench.alone(
        "back to the grid, 240 steps", bench.convert(short, "fews-grid", subbasins, "--like", grid)
    )
    bench.alone(
        "... 2,400 steps", bench.convert(long, "fews-grid", subbasins, "--like", grid), base
    )


def large(bench: Bench) -> None:
    head("workload", "time, peak, read", "")
    points, subbasins = bench.input("points"), bench.input("subbasins")
    bench.alone(
        "51 members, 200 x 200 x 120 steps",
        bench.convert(bench.input("grid", side=200, steps=120, members=51), "hype", subbasins),
    )
    bench.alone(
        "40 years daily, 100 x 100",
        bench.convert(bench.input("grid", side=100, steps=14610, hours=24), "hype", subbasins),
    )
    bench.alone(
        "the map in 64 partitions",
        bench.convert(bench.input("partitions") / "*.nc", "protide", points),
    )
    bench.alone("--help", [*HYDROBRIDGE, "--help"])
    refused = bench.work / "refused.yaml"
    refused.write_text("jobs:\n- {sources: a.nc, to: hype, out: o, step: soon}", encoding="ascii")
    (quick,) = bench.median([[sys.executable, "-c", _EXPECT_REFUSAL, "run", refused]])
    row("a refused job file", figures(quick), "")


def on_a_cluster(bench: Bench) -> None:
    head("workload", "time, and the client's peak and reads", "against one worker")
    members = bench.input("grid", side=200, steps=120, members=51)
    workloads = {
        "deflated map": (
            bench.input("map", netcdf4=1, deflate=1),
            "protide",
            bench.input("points"),
        ),
        "51 members": (members, "hype", bench.input("subbasins")),
        "daily archive": (
            bench.input("archive") / "*.nc",
            "hype",
            bench.input("subbasins", count=1000),
        ),
    }
    for title, job in workloads.items():
        base = None
        for workers in (1, 2):
            with cluster(workers) as address:
                command = bench.convert(*job, "--scheduler", address)
                base = bench.alone(f"{title}, {workers} worker(s)", command, base)


_EXPECT_REFUSAL = """
import io, sys
from hydrobridge_cli.__main__ import start
sys.stderr = io.StringIO()
try:
    start()
except SystemExit as end:
    sys.exit(end.code != 2)
"""


def main() -> None:
    everyday = (archive, text, grids, layers, extending, pi)
    suites = {each.__name__: each for each in (*everyday, peers, growth, large, on_a_cluster)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(suites)}; default: all")
    parser.add_argument("--work", type=Path, default=HERE / "work", help="a folder with 30 GB free")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    # Without bytecode, imports take three times as long on both sides.
    for folder in (sysconfig.get_path("purelib"), HERE.parent / "src", HERE.parent / "cli"):
        compileall.compile_dir(folder, quiet=2, workers=0)
    for name in arguments.suites or suites:
        suites[name](Bench(arguments.work.resolve(), arguments.repeats))


if __name__ == "__main__":
    main()
