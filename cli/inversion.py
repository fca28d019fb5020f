"""``invert``."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import refuse_to_overwrite
from ..core.inputs.declared import inputs_for_inversion
from ..core.products import inversion
from ..core.settings import Settings
from ..core.storage.schema import SITES_FILE
from ..core.survey.survey import Survey
from .console import Console, listing
from .tables import GIS, listed_outputs, survey_request

_OF_ONE_SITE = ("depth", "vs", "dispersion", "f0", "output")
_OF_BOTH = ("law", "classes")


def invert(options: Namespace, settings: Settings, console: Console) -> None:
    first = Path(options.files[0])
    if len(options.files) == 1 and (first.name == SITES_FILE or (first / SITES_FILE).is_file()):
        if misplaced := [name for name in _OF_ONE_SITE if getattr(options, name)]:
            raise SettingError(
                f"--{misplaced[0]} is for one site. "
                "A survey takes --boreholes, --profiles, --law or the setting depth_law."
            )
        _invert_survey(options, console)
    else:
        if misplaced := _flags_of_a_survey(options):
            raise SettingError(f"{misplaced[0]} is for a survey, and {first} is not the folder of a run.")
        _invert_site(options, console)


def _flags_of_a_survey(options: Namespace) -> list[str]:
    """List the options that are given, and that only a survey takes."""
    flags = []
    for spec in inputs_for_inversion():
        if getattr(options, spec.name) and spec.name not in _OF_BOTH:
            flags.append(spec.flag)
        flags += [column.flag for column in spec.columns if getattr(options, column.keyword)]
    if options.crs:
        flags.append("--crs")
    return flags


def _invert_site(options: Namespace, console: Console) -> None:
    if options.output:
        refuse_to_overwrite([options.output], [*options.files, options.dispersion, options.law, options.classes])
    found = inversion.invert(
        options.files,
        depth=options.depth,
        vs=options.vs,
        dispersion=options.dispersion,
        law=options.law,
        f0=options.f0,
        classes=options.classes,
        feedback=console.feedback,
        **options.overrides,
    )
    if options.output:
        found.save(options.output)
    profiles = [{"thickness": profile.thickness, "vs": profile.vs} for profile in found.profiles]
    values = {
        **found.fields,
        "message": found.message,
        "profile": profiles[0] if profiles else None,
        "ensemble": profiles[1:],
    }
    console.result(values, listing(found.fields))


def _invert_survey(options: Namespace, console: Console) -> None:
    request = replace(survey_request(options), settings={"invert": True, **options.overrides})
    results = Survey.open(options.files[0], GIS, console.feedback).revise(request)
    classes = Counter(filter(None, results.sites.values("site_class")))
    values: dict[str, object] = {
        "folder": results.folder,
        "outputs": results.facts.outputs,
        "unwritten": results.facts.unwritten,
        "n": sum(map(bool, results.sites.values("vs30"))),
        "classes": classes,
    }
    if results.facts.trend:
        values["trend"] = results.facts.trend
    listed = ", ".join(f"{number} in {name}" for name, number in sorted(classes.items())) or "none"
    console.result(values, f"Up to date in {results.folder}: {listed_outputs(results)}\nSite classes: {listed}")
