"""Series over time, roses of current and wind, and polar spectra."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from hydrobridge.arrays import Floats
from hydrobridge.reports.pictures.canvas import new_figure, plain
from hydrobridge.series.model import Series, location_ids, variables_of
from hydrobridge.series.timeaxis import starts_of, time_text, times_of
from hydrobridge.series.vectors import bearing_towards

MOST_LOCATIONS = 6
_MOST_PANELS = 6
_SECTORS = 24
_SLICES = 8


def series_figures(title: str, series: Series, location_count: int) -> list[Figure]:
    """One for each kind of thing in a series, which is in memory and has a few locations."""
    variables, figures = variables_of(series), []
    for quantity, sense in (("current", "towards"), ("wind", "from")):
        if {f"{quantity}_east", f"{quantity}_north"} <= variables.keys():
            east, north = (variables.pop(f"{quantity}_{part}") for part in ("east", "north"))
            figures.append(_vector_figure(f"{title}: {quantity}", east, north, sense))
    if (spectra := variables.pop("wave_spectrum", None)) is not None:
        figures.append(spectrum_figure(title, spectra))
    if variables:
        shown = series.sizes["location"]
        figure = new_figure(
            title + (f" ({shown} of {location_count} locations)" if shown < location_count else ""),
            9,
            1 + 2.3 * min(len(variables), _MOST_PANELS),
        )
        panels = figure.subplots(min(len(variables), _MOST_PANELS), sharex=True, squeeze=False)[
            :, 0
        ]
        for axes, (name, variable) in zip(panels, variables.items(), strict=False):
            _draw_lines(axes, variable, f"{name} ({variable.attrs.get('units') or 'no unit'})")
        _finish(panels[0], panels[-1])
        figures.insert(0, figure)
    return figures


def _draw_lines(axes: Axes, variable: xr.DataArray, label: str) -> None:
    times, values = (
        times_of(variable),
        variable.values.reshape(variable.shape[0], -1, variable.shape[-1]),
    )
    style: dict[str, Any] = {"marker": "." if len(times) < 40 else None}
    if (
        variable.attrs.get("timing") == "interval"
        and not np.isnat(starts := starts_of(variable)).any()
    ):
        # Each value as a level line over the step that it covers.
        times, values, style = (
            np.column_stack([starts, times]).ravel(),
            values.repeat(2, axis=0),
            {},
        )
    for at, name in enumerate(location_ids(variable)):
        members = values[:, :, at]
        is_alone = variable.sizes.get("realization", 1) == 1
        if np.isnan(members).any():
            # Values between gaps would otherwise be lines of no length.
            style = style | {"marker": ".", "markersize": 2 if len(times) > 100 else 6}
        lines = axes.plot(
            times,
            members,
            color=f"C{at}",
            linewidth=1.3 if is_alone else 0.6,
            alpha=1 if is_alone else 0.6,
            **style,
        )
        lines[0].set_label(plain(name))
    if np.isnan(values).all():
        axes.text(0.5, 0.5, "all values are missing", transform=axes.transAxes, ha="center")
    if len(times) > 1:
        margin = (times[-1] - times[0]) // 100
        axes.set_xlim(times[0] - margin, times[-1] + margin)
    axes.set_ylabel(plain(label))
    axes.grid(alpha=0.3)


def _finish(top: Axes, bottom: Axes) -> None:
    top.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=MOST_LOCATIONS, fontsize=8, frameon=False
    )
    bottom.xaxis.set_major_locator(locator := AutoDateLocator())
    bottom.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    bottom.set_xlabel("UTC")


def _compass(figure: Figure, position: Any) -> Any:
    axes: Any = figure.add_subplot(position, projection="polar")
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 90), ["N", "E", "S", "W"])
    axes.tick_params(axis="y", labelsize=8)
    return axes


def _vector_figure(title: str, east: xr.DataArray, north: xr.DataArray, sense: str) -> Figure:
    figure = new_figure(title, 11, 4)
    columns = figure.add_gridspec(1, 2, width_ratios=[3, 2])
    speed = east.copy(data=np.hypot(east.values, north.values))
    _draw_lines(lines := figure.add_subplot(columns[0]), speed, "speed (m/s)")
    _finish(lines, lines)
    bearings = bearing_towards(east.values[..., 0], north.values[..., 0]) + (
        180 if sense == "from" else 0
    )
    rose = _compass(figure, columns[1])
    _draw_rose(rose, speed.values[..., 0].ravel(), bearings.ravel())
    rose.set_title(f"{plain(location_ids(east)[0])}: direction {sense}, % of time", fontsize=10)
    return figure


def _draw_rose(axes: Any, speeds: Floats, bearings: Floats) -> None:
    moving, width = speeds > 0, 360 / _SECTORS
    classes = np.linspace(0, speeds[moving].max(initial=1e-3), 6)
    sectors = (bearings[moving] + width / 2) % 360
    shares = (
        np.histogram2d(speeds[moving], sectors, [classes, np.linspace(0, 360, _SECTORS + 1)])[0]
        * 100
        / len(speeds)
    )
    for at, (own, below) in enumerate(zip(shares, shares.cumsum(axis=0) - shares, strict=True)):
        label = f"{classes[at]:.2f} to {classes[at + 1]:.2f}"
        axes.bar(
            np.radians(width) * np.arange(_SECTORS),
            own,
            np.radians(0.9 * width),
            below,
            color=colormaps["viridis"](at / 4),
            label=label,
        )
    axes.legend(
        title="m/s", loc="center left", bbox_to_anchor=(1.1, 0.5), fontsize=8, frameon=False
    )


def spectrum_figure(title: str, spectra: xr.DataArray) -> Figure:
    """The highest sea among spectra on (time, location, frequency, direction)."""
    frequencies, directions = spectra["frequency"].values, spectra["direction"].values
    band = np.gradient(frequencies) if len(frequencies) > 1 else np.ones(1)
    heights = 4 * np.sqrt(spectra.values.sum(axis=-1) @ band * 360 / len(directions))
    time, location = divmod(int(np.nan_to_num(heights).argmax()), heights.shape[1])
    figure = new_figure(title, 6.5, 5.5)
    axes, density = _compass(figure, 111), spectra.values[time, location]
    # Each band in slices, since cells are drawn with straight sides.
    slices = (np.arange(_SLICES) + 0.5 - _SLICES / 2) * 360 / len(directions) / _SLICES
    angles = np.radians(directions[:, None] + slices).ravel()
    mesh = axes.pcolormesh(
        angles,
        frequencies,
        density.repeat(_SLICES, axis=1),
        shading="nearest",
        cmap="Blues",
        vmin=0,
    )
    # The long tail of high frequencies would squeeze the peak into the centre.
    has_energy = np.nan_to_num(density).max(axis=1) >= 0.01 * np.nan_to_num(density).max()
    axes.set_ylim(0, 1.1 * frequencies[has_energy].max())
    axes.grid(alpha=0.4)
    when = "" if np.isnat(times_of(spectra)[time]) else f", {time_text(times_of(spectra)[time])}"
    height = (
        "no data" if np.isnan(heights[time, location]) else f"Hm0 {heights[time, location]:.2f} m"
    )
    axes.set_title(
        f"{plain(location_ids(spectra)[location])}{when}: {height}\ndirection from; radius in Hz",
        fontsize=10,
    )
    figure.colorbar(mesh, label="m² s/deg", shrink=0.7, pad=0.08)
    return figure
