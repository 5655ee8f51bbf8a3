"""Give each parser damaged inputs, and list those that crash it or cost too much. Not for Windows.

python benchmarks/fuzz.py [PARSER ...] [--seconds N] [--seed N] [--keep FOLDER]
"""

import argparse
import faulthandler
import logging
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from contextlib import chdir
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from fuzzing.mutations import stretched
from fuzzing.parsers import PARSERS, Parser
from hydrobridge import Refusal

# Work that grows with the square of this length takes many seconds.
STRETCH = 60_000
MOST_SECONDS = 2.0
MOST_BYTES = 3 * 2**30


class TooSlow(BaseException):
    """Not an Exception, which a parser might turn into a refusal."""


def interrupt(*_: object) -> None:
    raise TooSlow


def attempt(parser: Parser, data: bytes) -> str:
    """'result', 'refusal', or the fault and its place."""
    try:
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        parser.parse(data)
    except Refusal:
        return "refusal"
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [each for each in frames if f"{os.sep}hydrobridge{os.sep}" in each.filename][-1:]
        place = "".join(f"{Path(each.filename).name}:{each.lineno}" for each in last)
        return f"{type(error).__name__} at {place or frames[-1].name}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "result"


def fuzz(name: str, seconds: float, first_seed: int, keep: Path | None) -> Counter[str]:
    parser, outcomes = PARSERS[name], Counter[str]()
    parser.parse(sound := parser.prepared())
    deadline = time.process_time() + seconds
    for seed in count(first_seed):
        chance = random.Random(seed)
        data = parser.mutate(sound, chance) if seed % 4 else stretched(sound, chance, STRETCH)
        outcomes[outcome := attempt(parser, data)] += 1
        if outcome not in ("result", "refusal") and outcomes[outcome] == 1:
            print(f"  {name}, seed {seed}: {outcome}", flush=True)
            if keep:
                (keep / f"{name}-{seed}").write_bytes(data)
        if time.process_time() > deadline:
            break
    return outcomes


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parsers", nargs="*", default=list(PARSERS))
    arguments.add_argument("--seconds", type=float, default=600, help="of processor time, in all")
    arguments.add_argument("--seed", type=int, default=0, help="the first")
    arguments.add_argument("--keep", type=lambda text: Path(text).absolute(), help="for faults")
    options = arguments.parse_args()
    faulthandler.enable()
    logging.disable()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, interrupt)
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    total = Counter[str]()
    for name in options.parsers:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            os.environ["HYDROBRIDGE_CACHE_DIR"] = str(Path(folder, "cache"))
            found = fuzz(name, options.seconds / len(options.parsers), options.seed, options.keep)
        print(f"{name}: {dict(found)}", flush=True)
        total += found
    faults = total.total() - total["result"] - total["refusal"]
    print(f"{total['result']} results, {total['refusal']} refusals, {faults} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
