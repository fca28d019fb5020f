"""``run``, ``site``, ``demo`` and ``settings``."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from ..core.files import refuse_to_overwrite
from ..core.ground.calibration import read_law
from ..core.ground.laws import law_from
from ..core.plots.hv import View, draw_hv
from ..core.plots.style import save_figure
from ..core.products.demo import run_demo
from ..core.settings import SPECS, Settings
from ..core.survey.depth import site_ground
from ..core.survey.pipeline import run_survey
from ..core.survey.results import Results
from ..core.tables.folder import sites_from_folder
from ..core.tables.roles import Columns
from ..core.tables.table import tidy
from ..core.workers.cluster import cluster_executor
from ..core.workers.site import analyse_site
from .console import Console, listing
from .tables import GIS, boundary, named_columns, point_table


def run(options: Namespace, settings: Settings, console: Console) -> None:
    named, feedback = named_columns(options), console.feedback
    if options.sites.is_dir():
        sites, feedback = sites_from_folder(options.sites, settings, feedback.part(0, 0.2)), feedback.part(0.2, 1)
    else:
        sites = point_table(options.sites, options, named)
    with ExitStack() as stack:
        results = run_survey(
            sites,
            options.output,
            settings,
            GIS,
            named=named,
            law=read_law(options.law) if options.law else None,
            boreholes=point_table(options.boreholes, options) if options.boreholes else None,
            borehole_columns=Columns(depth=named.depth, unit=named.unit),
            covariates=options.covariate,
            dem=options.dem,
            boundary=boundary(options),
            feedback=feedback,
            executor=stack.enter_context(cluster_executor(options.scheduler)) if options.scheduler else None,
        )
    _summarise(results, options.output, console)


def demo(options: Namespace, settings: Settings, console: Console) -> None:
    _summarise(run_demo(options.folder, settings, GIS, options.seed, console.feedback), options.folder, console)


def _summarise(results: Results, folder: Path, console: Console) -> None:
    outputs = results.meta["outputs"]
    values = {
        "folder": folder,
        "outputs": outputs,
        "quality": Counter(results.sites.values("quality")),
        "maps": results.meta["maps"],
    }
    console.result(values, f"Wrote to {folder}: {', '.join(outputs)}")


def site(options: Namespace, settings: Settings, console: Console) -> None:
    found = analyse_site(options.files, settings)
    fields = {name: tidy(value) for name, value in found.verdict.fields().items()}
    fields.update({name: tidy(value) for name, value in site_ground(law_from(settings), fields).items()})
    if options.output:
        refuse_to_overwrite([options.output], options.files)
        save_figure(options.output, (7.5, 4.5), lambda figure: draw_hv(figure, found, View()))
    curve, peak = found.curve, found.verdict.peak
    lower, upper = curve.band() if curve else ([], [])
    arrays = {
        "frequency": curve.frequency_hz if curve else [],
        "hv": curve.hv if curve else [],
        "hv_lower": lower,
        "hv_upper": upper,
    }
    criteria = [{**asdict(criterion), "passed": criterion.passed} for criterion in peak.sesame] if peak else []
    windows = found.measurement.windows
    details = {
        "sesame": criteria,
        "window_length": windows and windows.length_s,
        "rejected": windows.reasons if windows else [],
    }
    console.result({**fields, **details, **arrays}, listing(fields))


def list_settings(options: Namespace, settings: Settings, console: Console) -> None:
    lines = []
    for name, value in asdict(settings).items():
        spec = SPECS[name]
        allowed = f" One of: {', '.join(spec.choices)}." if spec.choices else ""
        lines.append(
            f"# {spec.label}{f' ({spec.unit})' * bool(spec.unit)}. {spec.help}{allowed}\n{name} "
            f"= {'auto' if value is None else value}\n"
        )
    console.result(asdict(settings), "\n".join(lines))
