"""``run``, ``update``, ``check``, ``site``, ``demo`` and ``settings``."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import refuse_to_overwrite
from ..core.products.analysis import analyse
from ..core.products.demo import run_demo
from ..core.settings import SPECS, Settings
from ..core.survey.check import check_inputs
from ..core.survey.request import Request
from ..core.survey.results import Results
from ..core.survey.survey import Survey
from ..core.workers.cluster import cluster_executor
from .console import Console, listing
from .tables import GIS, listed_outputs, survey_request


def run(options: Namespace, settings: Settings, console: Console) -> None:
    survey = Survey(options.output, GIS, console.feedback)
    with _executor(options) as executor:
        results = survey.run(survey_request(options, [options.sites]), executor)
    _summarise(results, options.output, console)


def update(options: Namespace, settings: Settings, console: Console) -> None:
    survey = Survey.open(options.results, GIS, console.feedback)
    request = survey_request(options, options.add)
    if options.dry_run:
        _say_what_is_due(survey, options, request, console)
        return
    _decide(survey, options)
    if options.site:
        own_settings = {**dict.fromkeys(request.forget), **request.settings}
        for name in options.site:
            survey.configure(name, **own_settings)
        request = replace(request, settings={}, forget=())
    with _executor(options) as executor:
        results = survey.revise(request, executor)
    _summarise(results, options.results, console, "Up to date in")


def _decide(survey: Survey, options: Namespace) -> None:
    """Store the decisions that the options state."""
    picks = [_site_and_f0(text) for text in options.pick]
    picked = [name for name, _ in picks]
    names = [*options.auto, *picked, *options.no_peak, *options.exclude, *options.accept, *options.site]
    if names:
        results = survey.results()
        for name in names:  # a slip in one name decides nothing
            results.index_of(name)
    for name in options.auto:
        survey.reset(name)
    for name, f0 in picks:
        survey.pick(name, f0)
    for name in options.no_peak:
        survey.pick(name, None)
    for name in options.exclude:
        survey.exclude(name)
    for name in options.accept:
        survey.accept(name)


def _site_and_f0(text: str) -> tuple[str, str]:
    name, _, f0 = text.rpartition("=")
    if not (name and f0):
        raise SettingError("A pick is written as SITE=HZ, such as S12=2.4.")
    return name, f0


def _say_what_is_due(survey: Survey, options: Namespace, request: Request, console: Console) -> None:
    if any(getattr(options, name) for name in ("pick", "no_peak", "exclude", "accept", "auto", "site")):
        raise SettingError("--dry-run cannot be given with a decision or with --site.")
    steps = survey.due(request)
    console.result({"out_of_date": steps}, f"Out of date: {', '.join(steps)}" if steps else "Everything is up to date.")


def check(options: Namespace, settings: Settings, console: Console) -> None:
    checked = check_inputs(survey_request(options, [options.sites]), GIS, console.feedback)
    console.result({"sites": checked.table().rows}, "\n".join([*checked.site_lines(), checked.summary()]))


def demo(options: Namespace, settings: Settings, console: Console) -> None:
    settings = Settings(invert=True).updated(options.overrides)
    _summarise(run_demo(options.folder, settings, GIS, options.seed, console.feedback), options.folder, console)


def _executor(options: Namespace) -> AbstractContextManager[Executor | None]:
    return cluster_executor(options.scheduler) if options.scheduler else nullcontext()


def _summarise(results: Results, folder: Path, console: Console, lead: str = "Wrote to") -> None:
    facts = results.facts
    values = {
        "folder": folder,
        "outputs": facts.outputs,
        "unwritten": facts.unwritten,
        "quality": Counter(results.sites.values("quality")),
        **facts.stored("maps"),
    }
    console.result(values, f"{lead} {folder}: {listed_outputs(results)}")


def site(options: Namespace, settings: Settings, console: Console) -> None:
    analysis = analyse(options.files, **asdict(settings))
    if options.output:
        refuse_to_overwrite([options.output], options.files)
        analysis.plot(options.output)
    curve = analysis.site.curve
    peak = analysis.site.verdict.peak
    windows = analysis.site.measurement.windows
    lower, upper = curve.band() if curve else ([], [])
    values = {
        **analysis.fields,
        "sesame": [{**asdict(criterion), "passed": criterion.passed} for criterion in peak.sesame] if peak else [],
        "window_length": windows.length_s if windows else None,
        "rejected": windows.reasons if windows else [],
        "frequency": analysis.frequency,
        "hv": analysis.hv,
        "hv_lower": lower,
        "hv_upper": upper,
    }
    console.result(values, listing(analysis.fields))


def list_settings(options: Namespace, settings: Settings, console: Console) -> None:
    """Print the settings in the form of a settings file."""
    entries = []
    for name, value in asdict(settings).items():
        spec = SPECS[name]
        unit = f" ({spec.unit})" if spec.unit else ""
        allowed = f" One of: {', '.join(spec.choices)}." if spec.choices else ""
        shown = "auto" if value is None else value
        entries.append(f"# {spec.label}{unit}. {spec.help}{allowed}\n{name} = {shown}\n")
    console.result(asdict(settings), "\n".join(entries))
