"""The table of formats. A row is a name and `module:class`, as in an entry point."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.opening import InputFile
from hydrobridge.notes import Notes

if TYPE_CHECKING:
    from hydrobridge.formats.contract.source import Source
    from hydrobridge.formats.contract.target import Target

# Tried in this order, after any plugins: the specific before the general.
SOURCES = {
    "hype": "hydrobridge.formats.hype.source:HypeSource",
    "protide": "hydrobridge.formats.protide.source:ProtideSource",
    "baw": "hydrobridge.formats.baw.source:BawSource",
    "dflowfm": "hydrobridge.formats.dflowfm.source:DflowfmSource",
    "spectra": "hydrobridge.formats.spectra.source:SpectraSource",
    "fews-pi": "hydrobridge.formats.fews.pi_source:PiSource",
    "fews-series": "hydrobridge.formats.cf.stations:StationSource",
    "fews-grid": "hydrobridge.formats.cf.grid_source:GridSource",
}
TARGETS = {
    "hype": "hydrobridge.formats.hype.target:HypeTarget",
    "hype-text": "hydrobridge.formats.hype.target:HypeTextTarget",
    "fews-grid": "hydrobridge.formats.fews.grid_target:GridTarget",
    "fews-series": "hydrobridge.formats.fews.series_target:SeriesTarget",
    "fews-pi": "hydrobridge.formats.fews.pi_target:PiTarget",
    "protide": "hydrobridge.formats.protide.target:ProtideTarget",
}
_SOURCE_GROUP, _TARGET_GROUP = "hydrobridge.sources", "hydrobridge.targets"


def recognise(file: InputFile, notes: Notes) -> "type[Source]":
    for entry in _plugins(_SOURCE_GROUP):
        try:
            source: type[Source] = _load_plugin(entry)
            if source.recognises(file):
                return source
        except Refusal as refusal:
            if refusal.subject == str(file.path):
                raise
            notes.warn(str(refusal))
        except Exception as error:  # one broken plugin must not stop the other formats
            notes.warn(str(_broken(entry, error)))
    for entry in _built_in(SOURCES, _SOURCE_GROUP):
        source = entry.load()
        if source.recognises(file):
            return source
    holds = f"; it holds {listing(file.header.variables)}" if file.is_netcdf else ""
    raise Refusal(
        file.path,
        f"this is not a file of a known format{holds}",
        "Give a FEWS grid or station export, a HYPE result or forcing file, a D-Flow FM or BAW "
        "map, or 2D wave spectra.",
    )


def require_target(name: str, subject: str = "--to") -> EntryPoint:
    """A target's row, without importing it."""
    if name in TARGETS:
        return EntryPoint(name, TARGETS[name], _TARGET_GROUP)
    plugins = {entry.name: entry for entry in _plugins(_TARGET_GROUP)}
    if name not in plugins:
        raise Refusal(
            subject, f"there is no target '{name}'", suggestion(name, [*TARGETS, *plugins])
        )
    return plugins[name]


def load_target(name: str) -> "type[Target]":
    entry = require_target(name)
    target: type[Target] = entry.load() if name in TARGETS else _load_plugin(entry)
    return target


def _built_in(table: dict[str, str], group: str) -> Iterator[EntryPoint]:
    return (EntryPoint(name, value, group) for name, value in table.items())


@cache
def _plugins(group: str) -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=group))


def _load_plugin(entry: EntryPoint) -> Any:
    from hydrobridge.formats.contract.source import Source
    from hydrobridge.formats.contract.target import Target

    base = Source if entry.group == _SOURCE_GROUP else Target
    try:
        loaded = entry.load()
        if not (isinstance(loaded, type) and issubclass(loaded, base)):
            raise TypeError(f"{entry.value} is not a subclass of {base.__name__}")
    except (Exception, SystemExit) as error:
        raise _broken(entry, error) from error
    return loaded


def _broken(entry: EntryPoint, error: BaseException) -> Refusal:
    package = entry.dist.name if entry.dist else entry.module
    return Refusal(
        f"plugin '{entry.name}'",
        f"it is broken ({type(error).__name__}: {error})",
        f"Repair or uninstall the package {package}.",
    )
