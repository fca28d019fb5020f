"""The commands that work on a finished run: sections, reports, zones, next sites and exports."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

from ..core.files import refuse_to_overwrite
from ..core.products.export import export_curves
from ..core.products.next_sites import suggest_sites
from ..core.products.sections import write_sections
from ..core.products.site_exports import export_sites
from ..core.products.zoning import make_zones, write_zone_curves
from ..core.report.write import write_report
from ..core.settings import Settings
from ..core.storage.schema import SITES_FILE
from ..core.survey.results import Results
from .console import Console
from .tables import GIS, boundary, point_table, results_in, save_table


def _open(options: Namespace, console: Console) -> Results:
    """Open the results, once it is sure that the output would overwrite none of the inputs."""
    if options.output.is_file():
        folder = options.results
        inputs = [folder, folder / SITES_FILE, folder / "sites.csv", getattr(options, "boundary", None)]
        refuse_to_overwrite([options.output], inputs)
    return replace(results_in(options.results, console), overrides=options.overrides)


def section(options: Namespace, settings: Settings, console: Console) -> None:
    lines = point_table(options.line, options)
    paths = write_sections(
        _open(options, console),
        lines,
        options.output,
        GIS,
        corridor_m=options.corridor,
        dem=options.dem,
        by_depth=options.by_depth,
        feedback=console.feedback,
    )
    console.result({"outputs": paths}, f"Wrote {', '.join(map(str, paths))}")


def report(options: Namespace, settings: Settings, console: Console) -> None:
    results = replace(_open(options, console), overrides={})  # a report states the settings that were used
    write_report(
        results,
        options.output,
        GIS,
        title=options.title,
        sheets=not options.no_sheets,
        feedback=console.feedback,
        lines=point_table(options.line, options) if options.line else None,
    )
    console.result({"outputs": [options.output]}, f"Wrote {options.output}")


def zones(options: Namespace, settings: Settings, console: Console) -> None:
    output = options.output
    zoning = make_zones(
        _open(options, console),
        GIS,
        method=options.method,
        breaks_hz=options.breaks,
        count=options.count,
        boundary=boundary(options),
        feedback=console.feedback,
    )
    save_table(zoning.zones, output)
    write_zone_curves(
        zoning, output.with_name(f"{output.stem}_curves.csv"), output.with_name(f"{output.stem}_curves.png")
    )
    text = "\n".join(f"Zone {row['zone']}: {row['label']}, {row['n_sites']} site(s)" for row in zoning.zones.rows)
    console.result({"zones": zoning.zones.rows, "site_zones": zoning.site_zones}, text)


def next_sites(options: Namespace, settings: Settings, console: Console) -> None:
    results = _open(options, console)
    count = max(1, options.count)
    table = suggest_sites(
        results.sites, "f0", count, results.settings, GIS, boundary=boundary(options), feedback=console.feedback
    )
    save_table(table, options.output)
    console.result({"crs": table.crs, "xy": table.xy, "sites": table.rows}, f"Wrote {options.output}")


def export(options: Namespace, settings: Settings, console: Console) -> None:
    count = export_curves(_open(options, console), options.output, GIS, feedback=console.feedback)
    console.result({"n": count}, f"Wrote {count} curve(s) to {options.output}")


def sites(options: Namespace, settings: Settings, console: Console) -> None:
    count = export_sites(_open(options, console), options.format, options.output, GIS, console.feedback)
    console.result({"n": count}, f"Wrote {count} site(s) to {options.output}")
