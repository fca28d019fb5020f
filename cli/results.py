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
from ..core.survey.results import SITES_FILE, Results
from .console import Console
from .tables import GIS, boundary, point_table, results_in, save_table


def _open(options: Namespace, console: Console) -> Results:
    inputs = [
        options.results,
        options.results / SITES_FILE,
        options.results / "sites.csv",
        getattr(options, "boundary", None),
    ]
    refuse_to_overwrite([options.output] * options.output.is_file(), inputs)
    return replace(results_in(options.results, console), overrides=options.overrides)


def section(options: Namespace, settings: Settings, console: Console) -> None:
    lines = point_table(options.line, options)
    paths = write_sections(
        _open(options, console),
        lines,
        options.output,
        GIS,
        options.corridor,
        options.dem,
        options.by_depth,
        console.feedback,
    )
    console.result({"outputs": paths}, f"Wrote {', '.join(map(str, paths))}")


def report(options: Namespace, settings: Settings, console: Console) -> None:
    write_report(
        replace(_open(options, console), overrides={}),
        options.output,
        GIS,
        options.title,
        not options.no_sheets,
        console.feedback,
        point_table(options.line, options) if options.line else None,
    )
    console.result({"outputs": [options.output]}, f"Wrote {options.output}")


def zones(options: Namespace, settings: Settings, console: Console) -> None:
    zoning = make_zones(
        _open(options, console), GIS, options.method, options.breaks, options.count, boundary(options), console.feedback
    )
    save_table(zoning.zones, options.output)
    stem = options.output.with_name(f"{options.output.stem}_curves")
    write_zone_curves(zoning, stem.with_name(f"{stem.name}.csv"), stem.with_name(f"{stem.name}.png"))
    text = "\n".join(f"Zone {row['zone']}: {row['label']}, {row['n_sites']} site(s)" for row in zoning.zones.rows)
    console.result({"zones": zoning.zones.rows, "site_zones": zoning.site_zones}, text)


def next_sites(options: Namespace, settings: Settings, console: Console) -> None:
    results = _open(options, console)
    table = suggest_sites(
        results.sites, "f0", max(1, options.count), results.settings, GIS, boundary(options), console.feedback
    )
    save_table(table, options.output)
    console.result({"crs": table.crs, "xy": table.xy, "sites": table.rows}, f"Wrote {options.output}")


def export(options: Namespace, settings: Settings, console: Console) -> None:
    count = export_curves(_open(options, console), options.output, GIS, feedback=console.feedback)
    console.result({"n": count}, f"Wrote {count} curve(s) to {options.output}")


def sites(options: Namespace, settings: Settings, console: Console) -> None:
    count = export_sites(_open(options, console), options.format, options.output, GIS, console.feedback)
    console.result({"n": count}, f"Wrote {count} site(s) to {options.output}")
