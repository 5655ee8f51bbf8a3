"""Spectra are only built on request. Without one, bulk waves are pointed out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.keys.waves import WaveKeys
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.waves.naming import KINDS, Stored, bulk_waves_in, short_name
from hydrobridge.pipeline.waves.sea import NAME

Offers: TypeAlias = Mapping[Source, list[Offer]]


def with_synthetic_spectra(offers: Offers, context: Context[Options]) -> dict[Source, list[Offer]]:
    """The sources with their offers, and those of the spectra that the job asks for."""
    keys = context.keys
    every = [offer for own in offers.values() for offer in own]
    real = next((offer for offer in every if offer.quantity == NAME), None)
    if real or not keys.spectrum:
        because = f"{real.path} holds spectra" if real else "there is no 'spectrum'"
        context.without_effect(*WaveKeys.model_fields, because=because)
        if not real:
            _point_out_bulk_waves(offers, context)
        return dict(offers)
    # This imports the readers of grids and meshes, which other jobs can do without.
    from hydrobridge.pipeline.waves.source import SyntheticSpectra

    _require_named(every, keys)
    built = [
        SyntheticSpectra(source, found, context)
        for source, own in offers.items()
        for found in _seas_in(own, keys)
    ]
    if not built:
        found = bulk_waves_in(every, keys.spectrum_from)
        lacking = " or ".join(kind for kind in KINDS if kind not in found)
        names = listing(dict.fromkeys(offer.name for offer in every))
        raise Refusal(
            every[0].path,
            f"no wave {lacking} is recognised among {names}"
            if lacking
            else "the waves' height, period and direction are in files of different formats",
            "Give all three in one format, and name what is not recognised with --spectrum-from "
            "PART=NAME.",
        )
    return {**offers, **{source: source.offers() for source in built}}


def _seas_in(offers: Sequence[Offer], keys: WaveKeys) -> list[dict[str, Stored]]:
    """One for each way in which a source's files store their waves."""
    by_path: dict[Path, list[Offer]] = defaultdict(list)
    for offer in offers:
        by_path[offer.path].append(offer)
    found, loose = [], []
    for own in by_path.values():
        if len(sea := bulk_waves_in(own, keys.spectrum_from)) == len(KINDS):
            found.append(sea)
        else:
            loose += own
    # Each variable may also have files of its own.
    if len(by_path) > 1 and len(sea := bulk_waves_in(loose, keys.spectrum_from)) == len(KINDS):
        found.append(sea)
    seas: dict[tuple[object, ...], dict[str, Stored]] = {}
    for sea in found:
        first = seas.setdefault(tuple(each.name for each in sea.values()), sea)
        for kind, each in sea.items():
            if (each.part, each.offer.units) != (first[kind].part, first[kind].offer.units):
                raise Refusal(
                    each.offer.path,
                    f"its '{each.name}' is the {each.part} in '{each.offer.units}', unlike that "
                    f"of {first[kind].offer.path}",
                    "Convert the files in separate jobs.",
                )
    return list(seas.values())


def _require_named(offers: Sequence[Offer], keys: WaveKeys) -> None:
    known = {name for offer in offers for name in (offer.name.lower(), short_name(offer))}
    for name in keys.spectrum_from.values():
        if name.lower() not in known:
            names = dict.fromkeys(offer.name for offer in offers)
            raise Refusal(offers[0].path, f"there is no variable '{name}'", suggestion(name, names))
    for kind, parts in KINDS.items():
        if len(given := [part for part in parts if part in keys.spectrum_from]) > 1:
            raise Refusal("--spectrum-from", f"{listing(given)} each give the {kind}", "Keep one.")


def _point_out_bulk_waves(offers: Offers, context: Context[Options]) -> None:
    keys = context.keys
    targets = {target for rule in keys.variables.values() for target in rule.target}
    is_asked = NAME in (*keys.quantities, *keys.variables, *targets)
    takes_all = getattr(keys, "to", None) == "protide" and not (keys.quantities or targets)
    for own in offers.values() if is_asked or takes_all else ():
        for bands in (offer for offer in own if offer.name == "d2fd"):
            raise Refusal(
                bands.path,
                "it holds ECMWF's spectra in GRIB, which are not read",
                "Download them as NetCDF, or convert them with ecCodes' grib_to_netcdf.",
            )
        found = bulk_waves_in(own, {})
        if len(found) < len(KINDS):
            continue
        path, names = found["height"].offer.path, listing(each.name for each in found.values())
        cause = f"it holds bulk waves ({names}), but no wave spectrum"
        has_other = any(offer.quantity for each in offers.values() for offer in each)
        if is_asked or not has_other:
            raise Refusal(path, cause, "Build a synthetic one with --spectrum jonswap.")
        is_used = any(offer.quantity and offer.path == path for offer in own)
        tell = context.notes.info if is_used else context.notes.warn
        tell(f"{path}: {cause}; --spectrum jonswap builds a synthetic one")
