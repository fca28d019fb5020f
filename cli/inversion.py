"""``invert``."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import refuse_to_overwrite
from ..core.products import inversion
from ..core.settings import Settings
from ..core.survey.requests import Request
from ..core.survey.results import SITES_FILE
from ..core.survey.survey import Survey
from .console import Console, listing
from .tables import GIS


def invert(options: Namespace, settings: Settings, console: Console) -> None:
    first = Path(options.files[0])
    is_survey = len(options.files) == 1 and (first.name == SITES_FILE or (first / SITES_FILE).is_file())
    foreign = ("depth", "vs", "dispersion", "f0", "output") if is_survey else ("boreholes", "profiles", "crs")
    if given := [name for name in foreign if getattr(options, name)]:
        raise SettingError(
            f"--{given[0]} is for one site. A survey takes --boreholes, --profiles, --law or the setting depth_law."
            if is_survey
            else f"--{given[0]} is for a survey, and {first} is not the folder of a run."
        )
    (_survey if is_survey else _site)(options, console)


def _site(options: Namespace, console: Console) -> None:
    files = {name: getattr(options, name) for name in ("dispersion", "law", "classes")}
    refuse_to_overwrite(filter(None, [options.output]), [*options.files, *files.values()])
    found = inversion.invert(
        options.files, options.depth, options.vs, f0=options.f0, feedback=console.feedback, **files, **options.overrides
    )
    if options.output:
        found.save(options.output)
    layers = [{"thickness": one.thickness, "vs": one.vs} for one in found.profiles]
    more = {"message": found.message, "profile": layers[0] if layers else None, "ensemble": layers[1:]}
    console.result({**found.fields, **more}, listing(found.fields))


def _survey(options: Namespace, console: Console) -> None:
    request = Request(
        values={"invert": True, **options.overrides},
        crs=options.crs,
        protected=[Path(options.settings)] if options.settings else [],
        **{name: getattr(options, name) for name in ("boreholes", "law", "profiles", "classes")},
    )
    results = Survey.open(options.files[0], GIS, console.feedback).revise(request)
    classes, outputs = Counter(filter(None, results.sites.values("site_class"))), results.meta["outputs"]
    count = sum(map(bool, results.sites.values("vs30")))
    values = {
        "folder": results.folder,
        "outputs": outputs,
        "n": count,
        "classes": classes,
        **(results.meta.get("inversion") or {}),
    }
    listed = ", ".join(f"{number} in {name}" for name, number in sorted(classes.items())) or "none"
    console.result(values, f"Up to date in {results.folder}: {', '.join(outputs)}\nSite classes: {listed}")
