"""``response`` and ``simulate``."""

from __future__ import annotations

from argparse import Namespace

from ..core.files import refuse_to_overwrite, staged_file
from ..core.geo.positions import open_table
from ..core.ground.profile import Profile
from ..core.ground.profile_table import profile_from
from ..core.ground.summary import response_of
from ..core.plots.ground import draw_response
from ..core.plots.style import save_figure
from ..core.settings import Settings
from ..core.simulation.files import write_simulation
from ..core.simulation.microtremor import Setup
from ..core.tables.write import write_arrays
from .console import Console, listing
from .tables import GIS


def _profile(options: Namespace, console: Console, needs_q: bool = True) -> Profile:
    refuse_to_overwrite(filter(None, [options.output]), [options.profile])
    return profile_from(open_table(options.profile, GIS), console.feedback, needs_q)


def response(options: Namespace, settings: Settings, console: Console) -> None:
    found = response_of(_profile(options, console, needs_q=False), settings)
    if options.output and options.output.suffix.lower() == ".csv":
        with staged_file(options.output) as path:
            write_arrays(path, found.columns())
    elif options.output:
        save_figure(options.output, (13, 4.2), lambda figure: draw_response(figure, found))
    console.result({**found.figures(), **found.columns()}, listing(found.figures()))


def simulate(options: Namespace, settings: Settings, console: Console) -> None:
    setup = Setup(options.model, options.duration)
    facts = write_simulation(
        _profile(options, console), options.rf, options.seed, setup, options.output, console.feedback
    )
    console.result(facts, f"Wrote the synthetic record {options.output}\n{listing(facts)}")
