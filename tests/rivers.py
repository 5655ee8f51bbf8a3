"""A model to run: a stand-in on two subbasins, or the real HYPE on Nytorp if HYPE names it."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from builders import HOUR, T0, fews_grid, km_box, text_file, vector_file

STAND_IN = Path(__file__).parent / "models/stand_in.py"
KINDS = ["stand-in", "real"]
# For slow tests: the hours of the stand-in are tried from the command.
KINDS_AND_STEPS = [("stand-in", 24), ("real", 24), ("real", 1)]
MEMBERS = [7, 3]


@dataclass
class River:
    folder: Path
    executable: str
    subids: list
    step_hours: int

    def unbroken(self, first, last, rain):
        """By hand, from and to these hours. `rain` gives that of the hour before its stamp."""
        folder, step = Path(shutil.copytree(self.folder / "model", "by_hand")), self.step_hours
        hours = np.arange(first, last).reshape(-1, step)
        stamps = [str(T0 + HOUR * at)[: 10 if step == 24 else 16] for at in hours[:, 0]]
        stamps = [stamp.replace("T", " ") for stamp in stamps]
        ids = sorted(self.subids) if len(self.subids) > 2 else [11, 12]
        for name, values in (("Pobs", rain(hours + 1).sum(axis=1)), ("Tobs", [5] * len(stamps))):
            rows = [[at, *[v] * len(ids)] for at, v in zip(stamps, values, strict=True)]
            lines = ("\t".join(map(str, row)) + "\n" for row in [["DATE", *ids], *rows])
            text_file(folder / f"{name}.txt", "".join(lines))
        _write_info(folder, step, f"bdate\t{stamps[0]}\nedate\t{stamps[-1]}\nresultdir\t./\n")
        subprocess.run([self.executable, "-infodir", "./"], cwd=folder, check=True)
        lines = (folder / "timeCOUT.txt").read_text(encoding="utf-8").splitlines()[2:]
        shutil.rmtree(folder)
        return np.array([line.split("\t")[1:] for line in lines], float)


def river(request, kind="stand-in", step_hours=24, folder="."):
    folder = Path(folder).absolute()
    model = folder / "model"
    if kind == "real":
        if not os.environ.get("HYPE"):
            pytest.skip("the variable HYPE does not name the real HYPE")
        model.mkdir(parents=True)
        for name in ("ClassData", "GeoData", "ForcKey", "par"):
            nytorp = request.getfixturevalue("data") / "hype/nytorp"
            shutil.copyfile(nytorp / f"{name}.txt", model / f"{name}.txt")
        lines = (model / "GeoData.txt").read_text(encoding="utf-8").upper().splitlines()
        subids = [int(line.split()[lines[0].split().index("SUBID")]) for line in lines[1:]]
        command = f'"{os.environ["HYPE"]}"'
    else:
        subids, command = [1, 2], f'"{sys.executable}" "{STAND_IN}"'
        text_file(model / "GeoData.txt", "SUBID\tAREA\n1\t1e6\n2\t1e6\n")
        text_file(model / "ForcKey.txt", "SUBID\tPOBSID\tTOBSID\n1\t12\t12\n2\t11\t11\n")
        text_file(model / "par.txt", "!! none")
    # The period is that of another year, as in any model that was calibrated once.
    _write_info(model, step_hours, "bdate\t2001-01-01\nedate\t2001-12-31\nresultdir\t.\\out\\\n")
    (folder / "gis").mkdir()
    vector_file(folder / "gis/subbasins.gpkg", dict.fromkeys(subids, km_box(0, 0, 2, 3)))
    if sys.platform == "win32":
        program = text_file(folder / "bin/hype.bat", f"@{command} %*")
    else:
        program = text_file(folder / "bin/hype", f'#!/bin/sh\nexec {command} "$@"\n')
        program.chmod(0o755)
    return River(folder, str(program), subids, step_hours)


def _write_info(folder, step_hours, more):
    output = ["variable\tcout", "meanperiod\t0", "signfigures\t7"]
    step = "1d" if step_hours == 24 else "1h"
    lines = "".join(f"timeoutput\t{words}\n" for words in output)
    text_file(folder / "info.txt", f"{more}steplength\t{step}\n{lines}")


def observed(hours):
    return (np.asarray(hours) * 7 % 11 > 7) * 0.75


def of_member(member, time0):
    return lambda hours: np.where(hours <= time0, observed(hours), member / 8)


def write_observed(path, first, last):
    hours = np.arange(first, last + 1)
    fews_grid(path, hours=hours, P=(observed(hours), "mm"), TEMP=(np.full(len(hours), 5), "oC"))


def write_ensemble(path, time0, last):
    hours = np.arange(time0, last + 1)
    rain = np.stack([of_member(member, time0)(hours) for member in MEMBERS], axis=1)
    rain = rain[..., None, None] + np.zeros((3, 4))
    fews_grid(path, hours=hours, members=MEMBERS, P=(rain, "mm"), TEMP=(rain * 0 + 5, "oC"))
