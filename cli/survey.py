"""``run``, ``update``, ``check``, ``site``, ``demo`` and ``settings``."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import SettingError
from ..core.files import refuse_to_overwrite
from ..core.products.analysis import analyse
from ..core.products.demo import run_demo
from ..core.settings import SPECS, Settings
from ..core.survey.check import check_inputs, check_lines
from ..core.survey.requests import Request
from ..core.survey.results import Results
from ..core.survey.survey import Survey
from ..core.tables.roles import Columns
from ..core.workers.cluster import cluster_executor
from .console import Console, listing
from .tables import GIS, named_columns


def run(options: Namespace, settings: Settings, console: Console) -> None:
    with _executor(options) as executor:
        results = Survey(options.output, GIS, console.feedback).run(_request(options, options.sites), executor)
    _summarise(results, options.output, console)


def update(options: Namespace, settings: Settings, console: Console) -> None:
    survey, request = Survey.open(options.results, GIS, console.feedback), _request(options, options.add)
    if options.dry_run:
        return _say_what_is_due(survey, options, request, console)
    picks = [text.rpartition("=")[::2] for text in options.pick]
    if not all(site and f0 for site, f0 in picks):
        raise SettingError("A pick is written as SITE=HZ, such as S12=2.4.")
    decisions: list[tuple[Any, str]] = [
        *((survey.reset, site) for site in options.auto),
        *((partial(survey.pick, f0=f0), site) for site, f0 in picks),
        *((partial(survey.pick, f0=None), site) for site in options.no_peak),
        *((survey.exclude, site) for site in options.exclude),
        *((survey.accept, site) for site in options.accept),
    ]
    if options.site:
        own = {**dict.fromkeys(request.forget), **request.values}
        decisions += [(partial(survey.configure, **own), site) for site in options.site]
        request = replace(request, values={}, forget=())
    if decisions:
        results = survey.results()
        for _, site in decisions:  # a slip in one name decides nothing
            results.index_of(site)
    for decide, site in decisions:
        decide(site)
    with _executor(options) as executor:
        _summarise(survey.revise(request, executor), options.results, console, "Up to date in")


def check(options: Namespace, settings: Settings, console: Console) -> None:
    checked = check_inputs(_request(options, options.sites), GIS, console.feedback)
    console.result({"sites": checked.rows}, "\n".join(check_lines(checked)))


def _say_what_is_due(survey: Survey, options: Namespace, request: Request, console: Console) -> None:
    if any(getattr(options, name) for name in ("pick", "no_peak", "exclude", "accept", "auto", "site")):
        raise SettingError("--dry-run cannot be given with a decision or with --site.")
    steps = survey.due(request)
    console.result({"out_of_date": steps}, f"Out of date: {', '.join(steps)}" if steps else "Everything is up to date.")


def _request(options: Namespace, sites: Any) -> Request:
    named = named_columns(options)
    return Request(
        sites,
        options.overrides,
        options.crs,
        options.encoding or "",
        replace(named, depth="", unit=""),
        borehole_columns=Columns(depth=named.depth, unit=named.unit),
        covariates=getattr(options, "covariate", ()),
        protected=[Path(options.settings)] if options.settings else [],
        **{
            name: getattr(options, name)
            for name in ("boreholes", "law", "dem", "boundary", "forget", "positions", "profiles", "classes")
            if name in options
        },
    )


def _executor(options: Namespace) -> Any:
    return cluster_executor(options.scheduler) if options.scheduler else nullcontext()


def demo(options: Namespace, settings: Settings, console: Console) -> None:
    settings = Settings(invert=True).updated(options.overrides)
    _summarise(run_demo(options.folder, settings, GIS, options.seed, console.feedback), options.folder, console)


def _summarise(results: Results, folder: Path, console: Console, lead: str = "Wrote to") -> None:
    outputs = results.meta["outputs"]
    values = {
        "folder": folder,
        "outputs": outputs,
        "quality": Counter(results.sites.values("quality")),
        "maps": results.meta["maps"],
    }
    console.result(values, f"{lead} {folder}: {', '.join(outputs)}")


def site(options: Namespace, settings: Settings, console: Console) -> None:
    analysis = analyse(options.files, **asdict(settings))
    found, fields = analysis.site, analysis.fields
    if options.output:
        refuse_to_overwrite([options.output], options.files)
        analysis.plot(options.output)
    curve, peak = found.curve, found.verdict.peak
    lower, upper = curve.band() if curve else ([], [])
    arrays = {
        "frequency": analysis.frequency,
        "hv": analysis.hv,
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
