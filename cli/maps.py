"""``map`` and ``calibrate``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import refuse_to_overwrite
from ..core.geo.positions import open_table
from ..core.settings import Settings
from ..core.steps.depth import calibrate_tables, write_calibration
from ..core.steps.interpolate import fit_field, predict_at
from ..core.survey.maps import write_field_map
from .console import Console
from .tables import GIS, boundary, named_columns, point_table, results_in, save_table


def interpolate(options: Namespace, settings: Settings, console: Console) -> None:
    output, named = options.output, named_columns(options)
    if not options.at and output.suffix.lower() not in (".tif", ".tiff"):
        raise SettingError(f"{output.name}: a map's name ends in .tif. For a table of predictions, add --at.")
    paths = (
        output,
        output.with_name(f"{output.stem}_uncertainty.tif"),
        output.with_name(f"{output.stem}_validation.png"),
    )
    refuse_to_overwrite(paths, [options.points, options.at, *options.covariate])
    points = point_table(options.points, options, named)
    covariates = [Path(name) if Path(name).is_file() else points.column(name) for name in options.covariate]
    fitted = fit_field(points, options.field, settings, GIS, covariates, options.error, console.feedback)
    if options.at:
        save_table(
            replace(predict_at(fitted, point_table(options.at, options, named), GIS, console.feedback), shapes=None),
            output,
        )
    else:
        write_field_map(fitted, settings, GIS, paths, boundary(options), console.feedback)
    console.result(fitted.summary(), f"Wrote {output if options.at else ', '.join(map(str, paths))}")


def calibrate(options: Namespace, settings: Settings, console: Console) -> None:
    named = replace(
        named_columns(options), f0=options.f0, depth=options.depth, f0_error=options.error, unit=options.unit
    )
    refuse_to_overwrite(filter(None, [options.output, options.plot]), [options.table])
    sites = results_in(options.sites, console).sites if options.sites else None
    table = (
        point_table(options.table, options, named)
        if options.sites
        else open_table(options.table, GIS, options.encoding)
    )
    calibration = calibrate_tables(table, sites, settings, GIS, named, console.feedback)
    write_calibration(calibration, options.output, options.plot)
    console.result(calibration.summary(), str(calibration))
