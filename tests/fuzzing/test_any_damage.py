"""A short run of the fuzzer. benchmarks/fuzz.py makes a long one, and also watches the time."""

import random
from contextlib import suppress

import numpy as np
import pytest

from fuzzing.parsers import PARSERS
from hydrobridge import Refusal

# Fewer for those that take a whole job to reach.
FEWER = dict.fromkeys(("info.txt", "GeoData.txt", "attributes"), 12) | dict.fromkeys(
    ("HYPE series", "HYPE map", "HYPE basin", "HYPE Xobs", "id table", "workbook", "SWAN"), 16
)


@pytest.mark.parametrize("name", PARSERS)
def test_any_damage_gives_a_result_or_a_refusal(name):
    parser, mutants, results = PARSERS[name], FEWER.get(name, 60), 0
    parser.parse(sound := parser.prepared())
    for seed in range(mutants):
        with suppress(Refusal), np.errstate(all="ignore"):
            parser.parse(parser.mutate(sound, random.Random(seed)))
            results += 1
    assert 0 < results < mutants
