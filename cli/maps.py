"""``map`` and ``calibrate``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import refuse_to_overwrite
from ..core.geo.positions import open_table
from ..core.settings import Settings
from ..core.steps.interpolate import fit_field, predict_at
from ..core.steps.law import calibrate_tables
from ..core.steps.writing import write_calibration, write_field_map
from .console import Console
from .tables import GIS, boundary, coordinate_columns, point_table, results_in, save_table


def interpolate(options: Namespace, settings: Settings, console: Console) -> None:
    output = options.output
    if not options.at and output.suffix.lower() not in (".tif", ".tiff"):
        raise SettingError(f"{output.name}: a map's name ends in .tif. For a table of predictions, add --at.")
    paths = (
        output,
        output.with_name(f"{output.stem}_uncertainty.tif"),
        output.with_name(f"{output.stem}_validation.png"),
    )
    refuse_to_overwrite(paths, [options.points, options.at, *options.covariate])
    named = coordinate_columns(options)
    points = point_table(options.points, options, named)
    covariates = [Path(name) if Path(name).is_file() else points.column(name) for name in options.covariate]
    fitted = fit_field(
        points, options.field, settings, GIS, covariates, error_column=options.error, feedback=console.feedback
    )
    if options.at:
        predicted = predict_at(fitted, point_table(options.at, options, named), GIS, console.feedback)
        save_table(replace(predicted, shapes=None), output)
        console.result(fitted.summary(), f"Wrote {output}")
    else:
        write_field_map(fitted, settings, GIS, paths, boundary(options), console.feedback)
        console.result(fitted.summary(), f"Wrote {', '.join(map(str, paths))}")


def calibrate(options: Namespace, settings: Settings, console: Console) -> None:
    named = replace(
        coordinate_columns(options), f0=options.f0, depth=options.depth, f0_error=options.error, unit=options.unit
    )
    refuse_to_overwrite(filter(None, [options.output, options.plot]), [options.table])
    if options.sites:
        sites = results_in(options.sites, console).sites
        table = point_table(options.table, options, named)
    else:  # the boreholes have their own f0, and need no positions
        sites = None
        table = open_table(options.table, GIS, options.encoding)
    calibration = calibrate_tables(table, sites, settings, GIS, named, console.feedback)
    write_calibration(calibration, options.output, options.plot)
    console.result(calibration.summary(), str(calibration))
