"""The last stage, and the only one that writes the results' files."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from ..feedback import Feedback
from ..files import staged_file
from ..geo.gis import Gis
from ..ground.calibration import Calibration, law_to_json
from ..mapping.surface import Surface
from ..plots.calibration import draw_calibration
from ..plots.maps import draw_validation
from ..plots.style import save_figure
from ..settings import Settings
from ..tables.table import Table
from .interpolate import FittedField, map_field
from .maps import VALIDATION_FILE, Maps

_CALIBRATION_INCHES = (9, 4.2)
_VALIDATION_INCHES = (9, 3.8)


def write_calibration(calibration: Calibration, law_path: Path | None, figure_path: Path | None) -> None:
    """Write the law file and its figure, where they have a path."""
    if figure_path:
        save_figure(figure_path, _CALIBRATION_INCHES, lambda figure: draw_calibration(figure, calibration))
    if law_path:
        with staged_file(law_path) as staging:
            staging.write_text(law_to_json(calibration.law), encoding="utf-8")


def save_maps(maps: Maps, folder: Path, gis: Gis, feedback: Feedback) -> None:
    """Write a survey's maps into a folder."""
    for layer in maps.layers:
        gis.write_layer(layer.table, folder / layer.file, layer.name)
    for raster in maps.rasters:
        feedback.check()
        gis.write_raster(raster, folder / f"{raster.metadata['HVMAP']}.tif")
    _save_validation(folder / VALIDATION_FILE, maps.f0_surface, "f0 (Hz)")


def write_field_map(
    fitted: FittedField,
    settings: Settings,
    gis: Gis,
    paths: tuple[Path, Path | None, Path | None],
    boundary: Table | None,
    feedback: Feedback,
) -> None:
    """Write one column's map and, where they have a path, its uncertainty and its validation figure."""
    map_path, uncertainty_path, figure_path = paths
    estimate, uncertainty = map_field(fitted, settings, gis, boundary, feedback)
    with ExitStack() as staged:  # so that all of them appear, or none
        gis.write_raster(estimate, staged.enter_context(staged_file(map_path)))
        if uncertainty_path:
            gis.write_raster(uncertainty, staged.enter_context(staged_file(uncertainty_path)))
        if figure_path:
            staging = staged.enter_context(staged_file(figure_path))
            _save_validation(staging, fitted.surface, estimate.metadata["QUANTITY"])


def _save_validation(path: Path, surface: Surface, label: str) -> None:
    save_figure(path, _VALIDATION_INCHES, lambda figure: draw_validation(figure, surface, label))
