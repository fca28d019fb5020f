"""The steps in their order, from the readings on: which result goes to which step.

The steps up to the velocities are quick, and run in every update. The maps are handed back as a ``Step``, so that
an update can compare their digest before it spends the time.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..feedback import Feedback
from ..geo.gis import Gis
from ..inputs.declared import Inputs
from ..inversion.classes import Scheme
from ..inversion.ensemble import Inversion
from ..settings import Settings
from ..tables.table import Table
from .anchoring import is_anchored
from .classes import choose_scheme
from .depth import Ground, estimate_depths, place_holes
from .fits import Fits, stored_fits
from .law import ChosenLaw, choose_law
from .maps import Maps, make_maps, settings_to_map, sites_to_map
from .peaks import Peaks
from .step import Step
from .velocities import Velocities, estimate_velocities
from .velocity_maps import ClassMapping

# These are the functions that run through a Step, and so can take an input. The curves, the peaks and the fits
# rest on the records alone. A test makes sure that some function here takes each input.
STEP_FUNCTIONS = (choose_scheme, choose_law, estimate_depths, place_holes, is_anchored, estimate_velocities, make_maps)


@dataclass(frozen=True, eq=False)
class Chain:
    """The steps of one survey. Each method takes the results of earlier ones."""

    settings: Settings
    inputs: Inputs
    gis: Gis

    @cached_property
    def scheme(self) -> Scheme | None:
        """The scheme of site classes, or None if the sites get no classes."""
        return Step(choose_scheme, self.inputs, self.settings).run()

    def law(self, peaks: Peaks, feedback: Feedback) -> ChosenLaw:
        return Step(choose_law, self.inputs, peaks.table, self.settings, self.gis, feedback).run()

    def ground(self, peaks: Peaks, chosen: ChosenLaw, feedback: Feedback) -> Ground:
        table = Step(estimate_depths, self.inputs, peaks.table, chosen.law, self.gis, feedback).run()
        return Ground(table, Step(place_holes, self.inputs, table, self.gis).run())

    def fits(self, peaks: Peaks, chosen: ChosenLaw, ground: Ground, stored: Iterable[Inversion]) -> Fits | None:
        """Find which fits are stored and which are missing. None if no curve is to be fitted."""
        if self.settings.invert and Step(is_anchored, self.inputs, ground, chosen, self.settings).run():
            return stored_fits(ground.table, peaks.edits, stored)
        return None

    def velocities(self, chosen: ChosenLaw, ground: Ground, fits: Fits | None, feedback: Feedback) -> Velocities:
        step = Step(
            estimate_velocities,
            self.inputs,
            ground=ground,
            chosen=chosen,
            fits=fits,
            scheme=self.scheme,
            settings=self.settings,
            gis=self.gis,
            feedback=feedback,
        )
        return step.run()

    def maps(self, sites: Table, chosen: ChosenLaw, ground: Ground, feedback: Feedback) -> Step[Maps]:
        scheme = self.scheme
        return Step(
            make_maps,
            self.inputs,
            sites=sites_to_map(sites),
            settings=settings_to_map(self.settings),
            depth_law=chosen.law,
            holes=ground.holes,
            classing=ClassMapping(scheme, self.settings.seed, self.settings.invert) if scheme else None,
            gis=self.gis,
            feedback=feedback,
        )
