"""One site's result: its ensemble, and its fields with the reasons in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Z95, FloatArray
from ..errors import InputError
from ..peaks.measurement import curve_of
from ..peaks.verdict import Site
from ..tables.table import Row
from . import model as ground
from .anchors import WHAT_TO_BRING, Anchor, Measured
from .classes import STIFF, Scheme, period_draws
from .ensemble import draw_models, normal_draws, velocity_fields
from .fitting import POOR_FIT, Fit
from .target import Target, target_of
from .trend import Trend

_MEASURED_ERROR = 0.06  # of a profile's own Vs30
_ASSUMED_F0_ERROR = {"good": 0.03, "poor": 0.25}  # of an f0 that comes with no interval; 0.08 for any other


def f0_interval(row: Row) -> tuple[float, float]:
    """95%, as stated or else as its scatter and its quality suggest."""
    f0, low, high = row["f0"], row.get("f0_lo"), row.get("f0_hi")
    if low and high and low <= f0 <= high:
        return low, high
    error = max((row.get("f0_std") or 0) / f0, _ASSUMED_F0_ERROR.get(row.get("quality") or "", 0.08))
    return f0 / np.exp(Z95 * min(error, 1)), f0 * np.exp(Z95 * min(error, 1))


def site_target(row: Row, site: Site | None) -> Target:
    """The curve is taken with its machines notched."""
    error = float(abs(np.log(np.array(f0_interval(row)) / row["f0"])).max() / Z95)
    if site is None:
        return target_of(None, row["f0"], error)
    curve = curve_of(site.measurement, site.settings.averaging, site.edit.dropped_s, True, site.edit.restored_s)
    return target_of(curve, row["f0"], error, "low-frequency-noise" in (row.get("flags") or ""))


def why_no_peak(row: Row) -> str:
    """Empty for a row that can be inverted."""
    flags = row.get("flags") or ""
    if "excluded" in flags:
        return "The site is excluded."
    if row.get("f0"):
        return ""
    return "A flat curve means stiff ground, but cannot tell its Vs." if "flat" in flags else "There is no peak to fit."


def class_fields(scheme: Scheme, row: Row, seed: int, quantities: dict[str, FloatArray] | None = None) -> Row:
    """None, where the site lacks what the scheme needs."""
    flags, draws = row.get("flags") or "", dict(quantities or {})
    if row.get("f0"):
        draws.update(period_draws(row["f0"], f0_interval(row), normal_draws(seed)[:, -1]))
    elif "flat" in flags and not draws:
        draws = STIFF
    known = scheme.needs <= set(draws) and "excluded" not in flags
    return scheme.fields(scheme.probabilities({name: draws[name] for name in scheme.needs})) if known else {}


def measured_fields(profile: Measured, distance_m: float, scheme: Scheme, row: Row, seed: int) -> Row:
    """For a site without a peak, what a profile there says by itself."""
    if not profile.vs30:
        return {}
    vs30 = profile.vs30 * np.exp(_MEASURED_ERROR * np.hypot(1, distance_m / 60) * normal_draws(seed)[:, 0])
    low, high = np.quantile(vs30, [0.025, 0.975]).tolist()
    note = f"There is no peak, so Vs30 is that of the measured profile {profile.name}."
    classes = class_fields(scheme, row, seed, {"vs30": vs30, **(STIFF if "flat" in row["flags"] else {})})
    return {"vs30": profile.vs30, "vs30_lo": low, "vs30_hi": high, "inv_note": note, **classes}


def site_fields(
    row: Row,
    fit: Fit,
    anchors: Sequence[Anchor],
    others: Sequence[str],
    trend: Trend,
    scheme: Scheme,
    seed: int,
    site: int | None = None,
    measured: tuple[Measured, float] | None = None,
    own_scale: bool = True,
) -> tuple[Row, FloatArray | None]:
    """Its fields and its models. ``others`` names what else gives it a scale, through the fit or the trend."""
    sources = [*(anchor.source for anchor in anchors), *others]
    fields: dict[str, Any] = {"inv_misfit": fit.misfit, **class_fields(scheme, row, seed)}
    if not sources:
        return {**fields, "inv_note": f"No anchor. {WHAT_TO_BRING}"}, None
    try:
        models = draw_models(fit, anchors, trend, seed, site, measured, own_scale)
    except InputError as error:
        return {**fields, "inv_note": str(error)}, None
    quantities = ground.quantities(models[1:])
    fields.update({**velocity_fields(quantities), **class_fields(scheme, row, seed, quantities)})
    notes = [f"Anchored by {' and '.join(sources)}."]
    if not row.get("f0"):
        fields.update({name: None for name in fields if name.startswith("vs_tt")})
        notes.append("Without a peak, the curve was not used, and there is no bedrock depth.")
    elif fit.misfit is None:
        notes.append("Only f0 was fitted, since there is too little of a curve.")
    elif fit.misfit > POOR_FIT:
        notes.append("Level layers cannot give this curve, so only its f0 was used.")
    if row.get("quality") == "poor":
        notes.append("The peak is doubtful, and if it is not the bedrock's, neither is any of this.")
    if fields["h800"] > 1.2 * np.median(quantities["depth"]):
        notes.append("The bedrock seems slower than 800 m/s, so h800 is extrapolated.")
    return {**fields, "inv_note": " ".join(notes)}, models
