"""A source for hourly rain in JSON, and a target that writes totals."""

import json

import numpy as np

from hydrobridge.plugin import Keys, Offer, Source, Target, series_variable


class GaugeSource(Source):
    has_ids = True

    @classmethod
    def recognises(cls, file):
        return file.opening_text.startswith('{"gauges"')

    def offers(self):
        return [Offer(file.path, "rain", units="mm") for file in self.files]

    def read(self, wanted):
        return [self._piece(file.path) for file in self.files]

    def _piece(self, path):
        content = json.loads(path.read_text(encoding="utf-8"))
        rain = series_variable(
            np.array(list(content["gauges"].values()), dtype=float).T,
            np.array(content["times"], dtype="datetime64[s]"),
            places={"location": list(content["gauges"])},
            attrs={"units": "mm", "timing": "interval", "source": str(path)},
        )
        return rain.to_dataset(name="rain")


class TotalsKeys(Keys):
    heading = "To totals"

    decimals: int = 6
    """To how many decimals the totals are rounded."""


class TotalsTarget(Target[TotalsKeys]):
    def write(self, series, staging):
        for each in series:
            totals = sum(block.sum("time", skipna=False) for _, block in self.context.blocks(each))
            for name, total in totals.items():
                text = json.dumps(total.round(self.context.keys.decimals).to_series().to_dict())
                staging.path(f"{name}.json").write_text(text, encoding="utf-8")
