"""Each option that a refusal names gives the right value, or a different refusal."""

import inspect
import shlex
import shutil
import traceback
from pathlib import Path

import pytest

from builders import text_file
from hydrobridge import Refusal
from hydrobridge.notes import Notes
from remedies import (
    of_commands,
    of_grids,
    of_locations,
    of_meshes,
    of_oceans,
    of_spectra,
    of_time,
    of_variables,
)
from remedies.places import places
from remedies.scenario import OPTION, printed_in_full, values_in

SCENARIOS = {
    f"{topic.__name__.rpartition('_')[2]}{number}-{scenario.cause[:40]}": scenario
    for topic in (
        of_commands,
        of_grids,
        of_locations,
        of_meshes,
        of_oceans,
        of_spectra,
        of_time,
        of_variables,
    )
    for number, scenario in enumerate(topic.SCENARIOS)
}
# The lines that each scenario's refusal came through, so that none has to be provoked twice.
_reached = {}


@pytest.fixture
def provoke(cli, monkeypatch, tmp_path_factory):
    made, make = [], Refusal.__init__

    def traced(refusal, *args, **keys):
        make(refusal, *args, **keys)
        stack = traceback.walk_stack(inspect.currentframe())
        made.append((refusal, {(frame.f_code.co_filename, line) for frame, line in stack}))

    monkeypatch.setattr(Refusal, "__init__", traced)

    def assume(notes, *words):
        Refusal(*words)
        plain_assume(notes, *words)

    plain_assume = Notes.assume
    monkeypatch.setattr(Notes, "assume", assume)

    def run(name):
        scenario = SCENARIOS[name]
        monkeypatch.chdir(tmp_path_factory.mktemp("scenario"))
        scenario.make_inputs()
        made.clear()
        result = cli("", *shlex.split(scenario.command))
        assert bool(result.code) != scenario.only_warns, (name, result.err)
        assert scenario.cause in result.err, name
        shown = [each for each in made if scenario.cause in each[0].cause]
        _reached[name] = set().union(*(lines for _, lines in shown))
        return shown[-1][0]

    return run


@pytest.mark.parametrize("name", SCENARIOS)
def test_following_the_remedy(name, provoke, cli, monkeypatch, tmp_path):
    scenario, refusal = SCENARIOS[name], provoke(name)
    followed = " ".join(scenario.ways)
    named = set(OPTION.findall(refusal.remedy))
    assert named <= set(OPTION.findall(followed)), refusal.remedy
    assert [each for each in printed_in_full(refusal.remedy) if each not in followed] == []
    inputs = Path.cwd()
    for number, (change, expected) in enumerate(scenario.ways.items()):
        assert named & set(OPTION.findall(change)), refusal.remedy
        monkeypatch.chdir(shutil.copytree(inputs, tmp_path / str(number), symlinks=True))
        words = scenario.changed(change)
        result = cli("", *words)
        if isinstance(expected, str):
            assert result.code, change
            assert expected in result.err
            assert refusal.cause not in result.err
        else:
            assert not result.code, result.err
            assert not (scenario.only_warns and scenario.cause in result.err)
            out = Path(words[words.index("--out") + 1] if "--out" in words else "out.csv")
            assert values_in(out) == pytest.approx(expected, abs=2e-3), change


def test_every_remedy_that_names_an_option_has_a_scenario(provoke):
    for name in SCENARIOS.keys() - _reached.keys():
        provoke(name)
    reached = set().union(*_reached.values())
    missed = [
        str(place)
        for place in places()
        if not any((str(place.path), line) in reached for line in place.lines)
    ]
    assert not missed, " ".join(missed)


def test_a_remedy_is_found_wherever_it_is_worded():
    text_file("code/a.py", "SHARED = 'Give --crs.'")
    lines = [
        "def refuse(notes):",
        "    remedy = f'Give {SHARED}'",
        "    notes.assume('a', 'b', remedy)",
        "    Refusal('--at', 'not --crs', 'Move it.')",
        "    Refusal('a', 'b', f'Give --var {notes}.')",
    ]
    text_file("code/b.py", "\n".join(lines))
    assert [place.lines[0] for place in places(Path("code"))] == [3, 5]
