"""Which member each of HYPE's sequences is. HYPE's own files have no room for that."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import xarray as xr

from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import MEBIBYTE, read_text
from hydrobridge.notes import Notes
from hydrobridge.series.identity import ENSEMBLE, member_names
from hydrobridge.series.model import source_of

# Beside forcing; and beside results, which then go back under these numbers.
SEQUENCES_FILE, MEMBERS_FILE = "sequences.json", "members.json"
_FORMAT_VERSION = 1
_MOST_MEMBERS = 999


@dataclass(frozen=True)
class Members:
    # In the order of the sequences.
    realizations: list[int]
    names: list[str]
    ensemble: str
    # Whether deterministic forcing has been written since, so that no model job runs them.
    are_older: bool = False

    def as_json(self) -> bytes:
        return json.dumps({"format_version": _FORMAT_VERSION} | asdict(self)).encode("ascii")


def read_members(path: Path) -> Members | None:
    if not path.exists():
        return None
    try:
        stored = json.loads(read_text(path, MEBIBYTE))
        pairs = list(zip(stored["realizations"], stored["names"], strict=True))
        return Members(
            [int(n) for n, _ in pairs],
            [str(n) for _, n in pairs],
            stored["ensemble"],
            stored.get("are_older", False),
        )
    except (ValueError, LookupError, TypeError) as error:
        raise Refusal(
            path, "this is not hydrobridge's list of members", "Remove it, and write them again."
        ) from error


def members_of(
    forcing: Mapping[str, xr.DataArray], earlier: Members | None, notes: Notes
) -> Members | None:
    """Those that extend earlier files keep their sequences."""
    ensembles = {name: each for name, each in forcing.items() if "realization" in each.dims}
    if not ensembles:
        return None
    first_name, first = next(iter(ensembles.items()))
    numbers = first["realization"].values.tolist()
    for name, each in ensembles.items():
        own = each["realization"].values.tolist()
        if set(own) != set(numbers) or len(own) > _MOST_MEMBERS:
            raise Refusal(
                source_of(each),
                f"{name} has the members {listing(own)}, and {first_name} has {listing(numbers)}",
                f"Export the same members for all forcing, at most {_MOST_MEMBERS}.",
            )
    if earlier:
        kept = [number for number in earlier.realizations if number in numbers]
        numbers = list(dict.fromkeys([*kept, *numbers]))
    notes.info(f"realizations {listing(numbers)} are HYPE's sequences 1 to {len(numbers)}")
    names = member_names(*ensembles.values())
    return Members(numbers, [names.get(n, "") for n in numbers], first.attrs.get(ENSEMBLE, ""))
