"""Series by location id, as PI time series XML."""

from collections.abc import Iterator, Mapping, Sequence
from tempfile import TemporaryFile
from xml.sax.saxutils import escape

import numpy as np
import xarray as xr

from hydrobridge.arrays import batches
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.formats.fews.extend_pi import EarlierSeries
from hydrobridge.formats.fews.pi_reader import DATUM_LABEL, PiReader
from hydrobridge.formats.fews.writing import FewsTarget
from hydrobridge.formats.fews.xml import PI_NAMESPACE, legal_text
from hydrobridge.notes import Notes
from hydrobridge.series.extension import Stamps, is_extended
from hydrobridge.series.identity import MAIN, identity_of, member_names
from hydrobridge.series.model import Series, group_by_axes, is_interval, variables_of
from hydrobridge.series.timeaxis import SECOND, steps_of, times_of
from hydrobridge.series.vertical_datums import DATUM, split_unit

_GROUP_BYTES = 128 * 2**20


class PiTarget(FewsTarget[ExtendKeys]):
    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        """Each series has its own times in this format."""
        self.warn_of_doubts(variables)
        return group_by_axes(variables)

    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        if PI_NAMESPACE not in file.opening_text:
            yield Refusal(
                file.path, "it is not in the PI namespace", f'Add xmlns="{PI_NAMESPACE}".'
            )
        if not PiReader(file, Notes()).read():
            yield Refusal(file.path, "it holds no series with a time", "Write it again with data.")

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        path, notes = staging.folder / staging.file_name, self.context.notes
        if not (self.context.keys.extend and is_extended(path, notes)):
            self._write(series, staging, None)
            return
        with TemporaryFile(dir=staging.workspace) as store:
            self._write(series, staging, EarlierSeries(path, store, notes))

    def _write(
        self, series: Sequence[Series], staging: Staging, earlier: EarlierSeries | None
    ) -> None:
        with staging.path(staging.file_name).open("w", encoding="utf-8", newline="\n") as stream:
            stream.write('<?xml version="1.0" encoding="UTF-8"?>\n')
            stream.write(f'<TimeSeries xmlns="{PI_NAMESPACE}" version="1.14">\n')
            stream.write("  <timeZone>0.0</timeZone>\n")
            for each in series:
                stamps = [
                    'date="{}" time="{}"'.format(*str(time).split("T")) for time in times_of(each)
                ]
                for name, one in self._single_series(each):
                    lines = _series_lines(name, one, stamps)
                    if earlier:
                        stream.write(earlier.joined_with("".join(lines), Stamps.of(one)))
                    else:
                        stream.writelines(lines)
            stream.writelines(earlier.others() if earlier else ())
            stream.write("</TimeSeries>\n")

    def _single_series(self, series: Series) -> Iterator[tuple[str, xr.DataArray]]:
        """The format wants all times of a location together, so locations are loaded in groups."""
        count = series.sizes["location"]
        for group in batches(np.full(count, series.nbytes / count), _GROUP_BYTES):
            for name, variable in variables_of(
                self.context.loaded(series.isel(location=group))
            ).items():
                for at in np.ndindex(variable.shape[1:]):
                    yield name, variable[(slice(None), *at)]


def _series_lines(name: str, one: xr.DataArray, stamps: list[str]) -> Iterator[str]:
    kind = (
        {"sum": "accumulative"}.get(one.attrs["statistic"], "mean")
        if is_interval(one)
        else "instantaneous"
    )
    step = steps_of(one)[0]
    is_even = not np.isnat(step) and (np.diff(times_of(one)) == step).all()
    identity = identity_of(name, one)
    header = [
        _element("type", kind),
        _element("locationId", one["location"].item()),
        _element("parameterId", identity.parameter),
        *(_element("qualifierId", each) for each in identity.qualifiers),
    ]
    if "realization" in one.coords:
        number = one["realization"].item()
        member = member_names(one).get(number)
        header += [
            _element("ensembleId", identity.ensemble or MAIN),
            _element("ensembleMemberId", member)
            if member
            else _element("ensembleMemberIndex", number),
        ]
    header += [
        f'<timeStep unit="second" multiplier="{int(step / SECOND)}"/>'
        if is_even
        else '<timeStep unit="nonequidistant"/>',
        f"<startDate {stamps[0]}/>",
        f"<endDate {stamps[-1]}/>",
        _element("missVal", "NaN"),
    ]
    if "label" in one.coords and isinstance(label := one["label"].item(), str) and label:
        header.append(_element("stationName", label))
    header += [
        _element(key, one[key].item())
        for key in ("lat", "lon")
        if key in one.coords and np.isfinite(one[key])
    ]
    if units := one.attrs.get("units"):
        header.append(_element("units", units))
    if DATUM in one.attrs and not split_unit(units or "")[1]:
        header.append(_element("fileDescription", DATUM_LABEL + one.attrs[DATUM]))
    yield "  <series>\n    <header>\n"
    yield from (f"      {line}\n" for line in header)
    yield "    </header>\n"
    for stamp, value in zip(stamps, one.values.astype(np.float32), strict=True):
        yield (
            f'    <event {stamp} value="{value!s}" flag="0"/>\n'
            if np.isfinite(value)
            else f'    <event {stamp} value="NaN" flag="9"/>\n'
        )
    yield "  </series>\n"


def _element(tag: str, value: object) -> str:
    return f"<{tag}>{escape(legal_text(str(value)))}</{tag}>"
