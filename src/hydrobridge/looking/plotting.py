"""The picture that fits a file."""

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.locations.read import is_location_file, locations_to_show
from hydrobridge.pipeline.formats import open_source
from hydrobridge.pipeline.importing import import_dataset
from hydrobridge.pipeline.job import Import
from hydrobridge.reports.pictures.canvas import as_png
from hydrobridge.reports.pictures.charts import series_figures, spectrum_figure
from hydrobridge.reports.pictures.job import digest
from hydrobridge.reports.pictures.maps import map_figure


def picture_of_file(extraction: Import) -> bytes:
    """The picture that fits the one source of an extraction."""
    file, context = InputFile(extraction.sources[0]), Context.of(extraction)
    title = file.path.name
    if is_location_file(file):
        return as_png(
            map_figure(title, None, locations_to_show(file.path, extraction, context.notes))
        )
    source = open_source(file, context)
    locations = context.locations if extraction.at else None
    if not source.has_ids:
        description = source.describe()
        if description.cells and description.shading:
            cells = description.cells()
            if locations and locations.crs and cells.crs is None:
                raise Refusal(
                    file.path,
                    "its CRS is unknown, so the locations cannot be drawn on it",
                    "Give it with --crs.",
                )
            shading = description.shading(next(iter(extraction.variables), None))
            return as_png(map_figure(title, cells, locations, of_cells=shading))
        if description.spectrum and not locations:
            return as_png(spectrum_figure(title, description.spectrum()))
    series = import_dataset(extraction)
    sample, means = digest(series, context)
    if locations and locations.is_polygon.any():
        return as_png(map_figure(title, None, locations, of_locations=means))
    return as_png(series_figures(title, sample, series.sizes["location"])[0])
