"""The table of formats. Plugins add to it through entry points."""

import pkgutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.kinds import kind_of
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.cf.keys import GridKeys, SelectKeys
from hydrobridge.formats.contract.keys import CommonKeys, ExtendKeys
from hydrobridge.formats.fews.keys import FewsGridKeys, PiKeys
from hydrobridge.formats.hype.keys import HypeKeys, HypeTargetKeys
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.protide.keys import ProtideKeys, ProtideTargetKeys
from hydrobridge.formats.spectra.keys import SpectraKeys
from hydrobridge.keys.model import Key, Keys, keys_in
from hydrobridge.keys.variables import VariableKeys, VariableRule
from hydrobridge.notes import Notes

if TYPE_CHECKING:
    from hydrobridge.formats.contract.source import Source
    from hydrobridge.formats.contract.target import Target


@dataclass(frozen=True)
class Row:
    # As in an entry point, but from this package on.
    place: str
    # Also named here, so that keys can be listed and checked without importing the format.
    keys: type[Keys] = Keys

    def load(self) -> Any:
        return pkgutil.resolve_name(f"{__package__}.{self.place}")


# Tried in this order, after any plugins: the specific before the general.
SOURCES = {
    "series": Row("series.source:SeriesSource", VariableKeys),
    "hype": Row("hype.source:HypeSource", HypeKeys),
    "protide": Row("protide.source:ProtideSource", ProtideKeys),
    "baw": Row("baw.source:BawSource", MeshKeys),
    "dflowfm-history": Row("dflowfm.history:HistorySource", MeshKeys),
    "dflowfm": Row("dflowfm.source:DflowfmSource", MeshKeys),
    "spectra": Row("spectra.source:SpectraSource", SpectraKeys),
    "fews-pi": Row("fews.pi_source:PiSource", PiKeys),
    "cf-stations": Row("cf.stations:StationSource", SelectKeys),
    "cf-grid": Row("cf.grid_source:GridSource", GridKeys),
    "grib": Row("cf.grib.source:GribSource", GridKeys),
}
TARGETS = {
    "hype": Row("hype.target:HypeTarget", HypeTargetKeys),
    "hype-text": Row("hype.target:HypeTextTarget", HypeTargetKeys),
    "fews-grid": Row("fews.grid_target:GridTarget", FewsGridKeys),
    "fews-series": Row("fews.series_target:SeriesTarget", ExtendKeys),
    "fews-pi": Row("fews.pi_target:PiTarget", ExtendKeys),
    "protide": Row("protide.target:ProtideTarget", ProtideTargetKeys),
    "csv": Row("csv.target:CsvTarget"),
}
# These came before any plugin. Any later name stays with a plugin that has it.
_FIRST_TARGETS = ("hype", "hype-text", "fews-grid", "fews-series", "fews-pi", "protide")
_OF_THE_COMMAND = (
    "sources",
    "to",
    "out",
    "name",
    "report",
    "pictures",
    "var",
    "quantity",
    "stand_in",
    "direction",
    "help",
    "quiet",
    "verbose",
    "debug",
)
_SOURCE_GROUP, _TARGET_GROUP = "hydrobridge.sources", "hydrobridge.targets"


def recognised_files(file: InputFile, notes: Notes) -> "list[tuple[InputFile, type[Source]]]":
    """The file with its format; for an archive, the files in it with theirs."""
    from hydrobridge.files.archives import archive_kind, unpacked  # which imports numpy

    if archive_kind(file) is None:
        return [(file, recognise(file, notes))]
    if plugin := _plugin_for(file, notes):
        return [(file, plugin)]
    return [(member, recognise(member, notes)) for member in unpacked(file, notes)]


def recognise(file: InputFile, notes: Notes) -> "type[Source]":
    if plugin := _plugin_for(file, notes):
        return plugin
    for row in SOURCES.values():
        source: type[Source] = row.load()
        if source.recognises(file):
            return source
    if kind := kind_of(file):
        raise Refusal(
            file.path, f"this is not a file of a known format, but {kind.name}", kind.remedy
        )
    holds = f"; it holds {listing(file.header.variables)}" if file.is_netcdf else ""
    raise Refusal(
        file.path,
        f"this is not a file of a known format{holds}",
        "Give a grid in NetCDF or GRIB, a FEWS station export, a HYPE result or forcing file, a "
        "D-Flow FM or BAW map, or 2D wave spectra.",
    )


def has_source_plugins() -> bool:
    return bool(_plugins(_SOURCE_GROUP))


def is_for_a_plugin(file: InputFile, notes: Notes) -> bool:
    return _plugin_for(file, notes) is not None


def _plugin_for(file: InputFile, notes: Notes) -> "type[Source] | None":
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
    return None


def require_target(name: str, subject: str = "--to") -> Row | EntryPoint:
    """A target's row or entry point, without importing it."""
    if name in _FIRST_TARGETS:
        return TARGETS[name]
    known: dict[str, Row | EntryPoint] = {
        **TARGETS,
        **{entry.name: entry for entry in _plugins(_TARGET_GROUP)},
    }
    if name not in known:
        raise Refusal(subject, f"there is no target '{name}'", suggestion(name, known))
    return known[name]


def load_target(name: str) -> "type[Target]":
    entry = require_target(name)
    target: type[Target] = entry.load() if isinstance(entry, Row) else _load_plugin(entry)
    return target


def key_groups() -> list[type[Keys]]:
    return [*_plugin_groups(), *(row.keys for row in (*SOURCES.values(), *TARGETS.values()))]


@cache
def declared_by_formats() -> dict[str, Key]:
    return keys_in(*key_groups())


def _plugin_groups() -> Iterator[type[Keys]]:
    for entry in (*_plugins(_SOURCE_GROUP), *_plugins(_TARGET_GROUP)):
        with suppress(Refusal):  # a broken plugin is named where it is needed
            yield _load_plugin(entry).declared_keys()


@cache
def _plugins(group: str) -> tuple[EntryPoint, ...]:
    return tuple(_installed().select(group=group))


@cache
def _installed() -> Any:
    """Each search reads a file of every installed package."""
    return entry_points()


def _load_plugin(entry: EntryPoint) -> Any:
    from hydrobridge.formats.contract.source import Source
    from hydrobridge.formats.contract.target import Target

    base = Source if entry.group == _SOURCE_GROUP else Target
    try:
        loaded = entry.load()
        if not (isinstance(loaded, type) and issubclass(loaded, base)):
            raise TypeError(f"{entry.value} is not a subclass of {base.__name__}")
        if taken := _taken_names() & loaded.declared_keys().model_fields.keys():
            raise ValueError(f"the key '{min(taken)}' is one of hydrobridge's own")
    except (Exception, SystemExit) as error:
        raise _broken(entry, error) from error
    return loaded


@cache
def _taken_names() -> set[str]:
    groups = (row.keys for row in (*SOURCES.values(), *TARGETS.values()))
    return {*keys_in(CommonKeys, VariableRule, *groups), *_OF_THE_COMMAND}


def _broken(entry: EntryPoint, error: BaseException) -> Refusal:
    package = entry.dist.name if entry.dist else entry.module
    return Refusal(
        f"plugin '{entry.name}'",
        f"it is broken ({type(error).__name__}: {error})",
        f"Repair or uninstall the package {package}.",
    )
