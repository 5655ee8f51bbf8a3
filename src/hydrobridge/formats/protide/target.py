"""Water level, current, wind and wave spectra for PROTIDE."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal, counted, listing, suggestion
from hydrobridge.files.opening import InputFile
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.protide.extend import extend
from hydrobridge.formats.protide.files import (
    file_name,
    require_portable_ids,
    sense_of,
    specification_faults,
)
from hydrobridge.formats.protide.keys import ProtideTargetKeys
from hydrobridge.formats.protide.own_times import by_own_times
from hydrobridge.formats.protide.writer import QuantityFiles
from hydrobridge.keys.variables import VariableKeys, VariableRule
from hydrobridge.series.extension import Stamps
from hydrobridge.series.model import (
    LONGEST_OWN_STEP,
    QUANTITY_VARIABLES,
    Series,
    is_interval,
    location_ids,
    quantity_attrs,
    quantity_of,
    source_of,
)
from hydrobridge.series.timeaxis import (
    EPOCH,
    SECOND,
    step_text,
    steps_of,
    time_text,
    times_of,
    with_steps,
)


class ProtideTarget(Target[ProtideTargetKeys]):
    keeps_lone_member = False

    @classmethod
    def names_written(cls, keys: VariableKeys) -> list[str]:
        quantities = (
            keys.quantities if keys.quantities and not keys.variables else QUANTITY_VARIABLES
        )
        return [file_name("*", quantity) for quantity in quantities]

    def choose(self, offers: Sequence[Offer]) -> list[Offer]:
        chosen = [offer for offer in offers if offer.quantity]
        if not chosen:
            raise Refusal(
                offers[0].path,
                "it holds no water level, current, wind or wave spectrum, only "
                f"{listing(offer.name for offer in offers)}",
                "Have the model write one of them, or say what a variable is with --var "
                "NAME=water_level or --wind.",
            )
        return chosen

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        name = name or offer.name
        if quantity_of(name) is None:
            known = [each for names in QUANTITY_VARIABLES.values() for each in names]
            raise Refusal(
                "--var",
                f"PROTIDE has no use for '{name}'",
                f"Select with --quantity. {suggestion(name, known)}",
            )
        if "wave_spectrum" in (name, offer.name) and name != offer.name:
            raise Refusal(
                offer.path, f"'{offer.name}' cannot become {name}", "Select with --quantity."
            )
        units = None if offer.quantity == "wave_spectrum" else quantity_attrs(name)["units"]
        return Demand(name, rule, units, is_interval=False, true_north=True)

    def steps(self, pieces: Sequence[xr.DataArray]) -> None:
        """Never averaged: a mean would flatten the tide, and its stamp would shift it."""

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        # Beside a level, spectra would be computed in its far longer blocks of time.
        groups: dict[tuple[int, bool], dict[str, xr.DataArray]] = defaultdict(dict)
        for name, variable in variables.items():
            for at, part in enumerate(by_own_times(variable, self.context)):
                groups[at, name == "wave_spectrum"][name] = self._as_instants(part)
        return [series for group in groups.values() for series in Target.arrange(self, group)]

    def _as_instants(self, variable: xr.DataArray) -> xr.DataArray:
        notes, step, name = self.context.notes, self.context.step, variable.name
        if "realization" in variable.dims or "calendar" in variable.attrs:
            what = "a model calendar" if "calendar" in variable.attrs else "ensemble members"
            raise Refusal(
                source_of(variable),
                f"'{name}' has {what}, which PROTIDE has no place for",
                "Export one member, on real dates.",
            )
        if is_interval(variable) and not np.isnat(steps_of(variable)).any():
            notes.info(f"{name}: each mean is stamped at the middle of its interval")
            variable = variable.assign_coords(time=times_of(variable) - steps_of(variable) // 2)
        times = times_of(variable)
        if step is not None:
            origin = self.context.period.start or EPOCH
            due = np.arange(times[0] + (origin - times[0]) % step, times[-1] + SECOND, step)
            if not due.size or not np.isin(due, times).all():
                raise Refusal(
                    source_of(variable),
                    f"'{name}' has no value at every {step_text(step)}",
                    "Use a --step that is a multiple of the source's, with --start on one of its "
                    "times.",
                )
            notes.info(f"{name}: kept the values at every {step_text(step)}, without averaging")
            return with_steps(variable.sel(time=due), step)
        spacings = np.diff(times)
        own_step = variable.attrs.get(LONGEST_OWN_STEP, 0) * SECOND
        if (
            spacings.size
            and (longest := spacings.max()) > 1.5 * np.median(spacings.astype(float)) * SECOND
            and longest > own_step
        ):
            notes.warn(
                f"{source_of(variable)}: no values for {step_text(longest)} after "
                f"{time_text(times[spacings.argmax()])}"
            )
        return variable

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        written = defaultdict[str, list[str]](list)
        for each in series:
            for quantity in _quantities_in(each):
                written[quantity] += location_ids(each)
        for each in series:
            quantities = _quantities_in(each)
            for quantity in quantities:
                self._prepare(each, quantity, written[quantity], staging)
            outputs = [self._outputs(each, quantity, staging) for quantity in quantities]
            for span, block in self.context.blocks(each):
                for output in outputs:
                    output.append(span, block)
            for output in outputs:
                output.require_complete()
            if self.context.keys.extend:
                for quantity in quantities:
                    self._extend(each, quantity, staging)

    def _extend(self, series: Series, quantity: str, staging: Staging) -> None:
        notes, stamps = self.context.notes, Stamps(times_of(series), steps_of(series))
        names = [file_name(location, quantity) for location in location_ids(series)]
        earlier = [name for name in names if (staging.folder / name).exists()]
        for name in earlier:
            extend(staging.workspace / name, staging.folder / name, quantity, stamps, notes)
        notes.info(
            f"{quantity}: extended {len(earlier)} of {counted(len(names), 'file')}, with the new "
            "values winning. Earlier values are taken to have the same reference plane and sense "
            "of direction"
            if earlier
            else f"{staging.folder} has no {quantity} for these points yet, so there is nothing "
            "to extend"
        )

    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        return specification_faults(file.header)

    def files_to_check(self, staging: Staging) -> list[str]:
        """One for each quantity. The others share its header, and all values were checked."""
        if self.context.keys.extend:  # each has its own times
            return staging.written
        return list({name.rpartition("_")[2]: name for name in staging.written}.values())

    def _prepare(self, series: Series, quantity: str, ids: list[str], staging: Staging) -> None:
        names = QUANTITY_VARIABLES[quantity]
        source = source_of(next(series[name] for name in names if name in series))
        if absent := [name for name in names if name not in series]:
            raise Refusal(
                source,
                f"{quantity} also needs {absent[0]}, at the same times and places",
                f"Select with --quantity {quantity}.",
            )
        asked = self.context.asked_ids or ids
        require_portable_ids(list(dict.fromkeys([*asked, *ids])), self.context.ids_file or source)
        for skipped in sorted(set(asked) - set(ids)):
            if not self.context.keys.extend:
                staging.withdraw(file_name(skipped, quantity))
            elif (earlier := staging.folder / file_name(skipped, quantity)).exists():
                self.context.notes.warn(
                    f"{earlier} is left as it was, with the values of earlier runs only, since "
                    f"'{skipped}' is skipped"
                )

    def _outputs(self, series: Series, quantity: str, staging: Staging) -> QuantityFiles:
        ids, is_extending = location_ids(series), self.context.keys.extend
        sense = sense_of(quantity, self.context.keys)
        if sense:
            self.context.notes.info(
                f"{quantity}: direction {sense}, in degrees clockwise from true north"
            )
        paths = [staging.path(file_name(name, quantity)) for name in ids]
        have_earlier = [is_extending and (staging.folder / path.name).exists() for path in paths]
        return QuantityFiles(series, quantity, sense, paths, np.array(have_earlier))


def _quantities_in(series: Series) -> list[str]:
    return list(dict.fromkeys(quantity_of(str(name)) or "" for name in series.data_vars))
