"""One site's Vs profile on its own, for Python, the command line and Processing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..fields import CLASS_FIELDS, VELOCITY_FIELDS
from ..files import staged_file
from ..ground.calibration import read_law
from ..ground.laws import law_from
from ..ground.profile import Profile
from ..inversion import anchors as anchored
from ..inversion import model as ground
from ..inversion.anchor_tables import dispersion_from
from ..inversion.anchors import Anchor, Dispersion
from ..inversion.classes import named_scheme, scheme_from
from ..inversion.ensemble import Inversion, kept_members
from ..inversion.fitting import POOR_FIT, fit_site, model_dispersion
from ..inversion.site import class_fields, site_fields, site_target, why_no_peak
from ..inversion.target import fall_for_depth
from ..inversion.trend import Trend, learn_trend, pairs_of_law
from ..peaks.verdict import Edit, Site
from ..plots.hv import View
from ..plots.inversion import draw_inversion
from ..plots.style import FIGURE_SUFFIXES, save_figure
from ..settings import Settings
from ..survey.review import picked
from ..tables.read import read_table
from ..tables.table import Row, tidy
from ..tables.write import write_arrays
from ..workers.site import analyse_site

_OF_THE_PEAK = ("f0", "f0_lo", "f0_hi", "a0", "quality", "flags")
_FALL_FACTOR = 1.55  # to each side, for the 95% interval of an f0 that is read off the curve's fall


@dataclass(frozen=True, eq=False, repr=False)
class Inverted:
    """``fields`` has all that a survey's row would have. ``vs30`` is in m/s; it is None where ``message`` says why."""

    vs30: float | None
    site_class: str | None
    message: str
    fields: Row
    site: Site
    inversion: Inversion | None = None
    dispersion: Dispersion | None = None

    def __repr__(self) -> str:
        return f"Inverted(vs30={self.vs30}, site_class={self.site_class!r})"

    @property
    def profiles(self) -> list[Profile]:
        """The central one, and then the ensemble. Each has ``thickness``, ``vs``, ``vp``, ``density`` and ``q``."""
        return [ground.profile_of(model.astype(float)) for model in self.inversion.members] if self.inversion else []

    def save(self, path: str | Path) -> None:
        """The central profile as CSV, or the figure as PNG, PDF or SVG."""
        path, inversion = Path(path), self.inversion
        if path.suffix.lower() not in (".csv", *FIGURE_SUFFIXES):
            raise SettingError(
                f"{path.name}: the name ends in .csv for the profile, or in {', '.join(FIGURE_SUFFIXES)}."
            )
        if inversion is None:
            raise InputError(f"{path.name} was not written, since there is no profile. {self.message}")
        if path.suffix.lower() == ".csv":
            columns = vars(self.profiles[0])
            with staged_file(path) as staging:
                write_arrays(staging, {**columns, "thickness": np.r_[columns["thickness"][:-1], np.nan]}, 4)
        else:
            size = (12.5 if self.dispersion else 9, 4.4)
            save_figure(
                path, size, lambda f: draw_inversion(f, inversion, self.fields, self.site, View(), self.dispersion)
            )


def invert(
    files: Any,
    depth: float | None = None,
    vs: float | None = None,
    dispersion: Any = None,
    law: Any = None,
    f0: float | None = None,
    classes: Any = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Inverted:
    """Invert one site's record or curve, as for ``analyse``. Any setting applies.

    The anchor is the drilled ``depth`` in m, the soil's travel-time average ``vs`` in m/s, a file of Rayleigh
    ``dispersion``, or a depth ``law``. ``f0`` takes the place of the automatic pick; ``classes`` is a scheme's file.
    """
    chosen, feedback = Settings().updated(settings), feedback or Feedback()
    anchors = _given_anchors(depth, vs, chosen)
    waves = dispersion_from(read_table(dispersion), feedback) if dispersion else None
    scheme = scheme_from(read_table(classes)) if classes else named_scheme(chosen.site_classes)
    own_law = read_law(law) if law else law_from(chosen)
    site = analyse_site(files, chosen)
    site = site if f0 is None else replace(site, edit=picked(Edit(), site, f0))
    row = {name: tidy(value) for name, value in site.verdict.fields().items()}
    stated, remark = dict(row), ""
    if depth and (fall := _fall_in_place_of_peak(row, site, depth)):
        row.update(fall)
        remark = (
            f" There is no sure peak, so the curve's fall from {row['f0']:.2g} Hz, which suits the depth, is fitted."
        )
    trend, lawful = Trend(), bool(row["f0"]) and anchored.is_anchor(own_law, chosen)
    if lawful:
        trend = learn_trend({}, pairs_of_law(own_law), [])
        remark += " The law gives only the trend of Vs with depth." * bool(anchors)
        anchors = anchors or [anchored.by_law(own_law, row["f0"])]
    if why_no_peak(row) and not waves:
        found, inversion = {"inv_note": f"{why_no_peak(row)} {row['message']}", **class_fields(scheme, row, 0)}, None
    else:
        fit = fit_site(site_target(row, site) if row["f0"] else None, waves, anchors)
        others = ["the dispersion curve"] * bool(waves)
        found, models = site_fields(row, fit, anchors, others, trend, scheme, chosen.seed, own_scale=lawful)
        inversion = None if models is None else Inversion(fit, kept_members(models))
    fields = {name: stated[name] for name in _OF_THE_PEAK}
    fields.update({field.name: tidy(found.get(field.name)) for field in (*VELOCITY_FIELDS, *CLASS_FIELDS)})
    fields["inv_note"] += remark
    if (fields["inv_misfit"] or 0) > POOR_FIT:
        fields["flags"] = f"{fields['flags']},poor-fit".lstrip(",")
    if inversion and row["f0"]:
        fields["depth"] = tidy(np.exp(ground.log_depth(inversion.members[0].astype(float))))
    if inversion and waves:
        _judge_dispersion(fields, inversion, waves)
    if inversion is None or "poor-fit" in fields["flags"]:
        feedback.warn(fields["inv_note"])
    return Inverted(fields["vs30"], fields["site_class"], fields["inv_note"], fields, site, inversion, waves)


def _fall_in_place_of_peak(row: Row, site: Site, depth_m: float) -> Row | None:
    """A drilled depth says that there is a contrast. Wind also makes a curve fall, and so does a machine."""
    if row["quality"] not in ("no-peak", "poor") or "low-frequency-noise" in row["flags"] or not site.curve:
        return None
    fall = fall_for_depth(site.curve, depth_m)
    if not fall or 0.8 < (row["f0"] or 0) / fall < 1.25:
        return None
    found = {"f0": fall, "f0_lo": fall / _FALL_FACTOR, "f0_hi": fall * _FALL_FACTOR}
    return found if (fit_site(site_target(found, site)).misfit or np.inf) <= POOR_FIT else None


def _given_anchors(depth: Any, vs: Any, settings: Settings) -> list[Anchor]:
    found = []
    for value, name, low, high, make in (
        (depth, "depth", 0.5, 5000, anchored.drilled),
        (vs, "vs", 40, 1800, anchored.known_vs),
    ):
        if value is not None and not (isinstance(value, (int, float, np.number)) and low <= value <= high):
            raise SettingError(
                f"{name} is a number from {low:g} to {high:g} {'m/s' if name == 'vs' else 'm'}, not '{value}'."
            )
        found += [] if value is None else [make(float(value), settings)]
    return found


def _judge_dispersion(fields: Row, inversion: Inversion, waves: Dispersion) -> None:
    """A wave feels the ground to about half its length."""
    model = model_dispersion(inversion.members[0].astype(float), waves.frequency_hz)
    fields["dispersion_misfit"] = misfit = tidy(np.sqrt(np.mean((np.log(model / waves.velocity) / waves.error) ** 2)))
    if misfit > POOR_FIT:
        fields["flags"] = ",".join(dict.fromkeys(filter(None, [*fields["flags"].split(","), "poor-fit"])))
        fields["inv_note"] += (
            f" The dispersion is missed by {misfit:.1f} times its error, so do not trust the intervals."
        )
    if (reach := float(np.max(waves.velocity / waves.frequency_hz)) / 2) < 30:
        fields["inv_note"] += f" The dispersion reaches only about {reach:.0f} m down."
