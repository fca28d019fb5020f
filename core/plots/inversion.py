"""A site's ensemble of Vs profiles, and how it fits the curve and any dispersion."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..fields import SiteRecord, shown
from ..formats.model import Curve
from ..inversion import model as ground
from ..inversion.anchors import Dispersion
from ..inversion.ensemble import Inversion
from ..inversion.fitting import POOR_FIT, model_dispersion
from ..peaks.verdict import Site
from ..tables.table import Row
from . import style
from .ground import as_measured
from .hv import View
from .style import Axes, Figure, Margins

_NARROW_BELOW_IN = 6  # a narrower figure has its title on two lines
_VS30_DEPTH_M = 30
_ROCK_FLOOR_M = 1e5  # where the line of the half-space ends, far below the axes
_BEYOND_BAND = 1.6  # the factor by which the frequency axis passes each end of the fitted band


def draw_inversion(
    figure: Figure, inversion: Inversion, row: Row, site: Site | None, view: View, dispersion: Dispersion | None = None
) -> None:
    """Draw the profiles, the fit of the curve and that of any dispersion, under the numbers of the site's ``row``."""
    curve = site.curve if site and inversion.fit.band_hz else None
    columns = 1
    if curve:
        columns += 1
    if dispersion:
        columns += 1
    width_in, _ = style.size_inches(figure)
    narrow = width_in < _NARROW_BELOW_IN
    margins = Margins(left=0.55, right=0.12, top=0.5 if narrow else 0.35)
    panels = style.panels(figure, columns=columns, margins=margins, gap=(0.5 if narrow else 0.7, 0), theme=view.theme)

    models = inversion.members.astype(float)
    _draw_profiles(panels[0], models, view)
    if site and curve:
        factor, _ = as_measured(curve, site.settings)
        _draw_fit(panels[1], inversion, curve, factor, view)
    if dispersion:
        _draw_dispersion(panels[-1], models[0], dispersion, view)
    title = _title(SiteRecord.of(row), separator="\n" if narrow else "; ")
    figure.text(0.5, 0.985, title, ha="center", va="top", fontsize=9, color=view.theme.ink)


def _title(site: SiteRecord, separator: str) -> str:
    title = f"Vs30 {shown(site.vs30)} m/s (95%: {shown(site.vs30_lo)} to {shown(site.vs30_hi)})"
    if site.class_all:
        title += f"{separator}class {style.literal(site.class_all, longest=40)}"
    return title


def _draw_profiles(axes: Axes, models: FloatArray, view: View) -> None:
    """Draw each model as a staircase of Vs against depth. The first is the central one."""
    thickness_m, vs = ground.layers_of(models)
    tops_m = np.cumsum(thickness_m, axis=1) - thickness_m
    edges_m = np.c_[tops_m, np.full(len(models), _ROCK_FLOOR_M)]
    x = np.repeat(vs, 2, axis=1).T
    y = np.repeat(edges_m, 2, axis=1)[:, 1:-1].T
    (central,) = axes.plot(x[:, 0], y[:, 0], color=style.RED, lw=1.8, zorder=3)
    members = axes.plot(x[:, 1:], y[:, 1:], color=style.BLUE, lw=0.6, alpha=0.25)
    axes.axhline(_VS30_DEPTH_M, color=style.GREY, lw=0.8, ls=":")

    slowest = np.quantile(vs.min(axis=1), 0.05)
    fastest = np.quantile(vs.max(axis=1), 0.95)
    style.log_axis(axes, "x", slowest / 1.1, fastest * 1.1, "Vs (m/s)")
    floor_m = max(_VS30_DEPTH_M + 3.0, 1.25 * float(thickness_m[0].sum()))
    axes.set(ylabel="Depth (m)", ylim=(floor_m, 0))
    style.legend(axes, [(central, "Central"), (members[0], "Ensemble")], view.theme, loc="lower left")


def _draw_fit(axes: Axes, inversion: Inversion, curve: Curve, factor: float, view: View) -> None:
    """Draw the central model's H/V twice: as fitted, with its level and its swing freed, and as the theory has it.

    ``factor`` combines the theory's horizontals as those of the curve were combined.
    """
    low_hz, high_hz = inversion.fit.band_hz
    first_hz = max(low_hz / _BEYOND_BAND, curve.frequency_hz[0])
    last_hz = min(_BEYOND_BAND * high_hz, curve.frequency_hz[-1])
    frequency_hz = np.geomspace(first_hz, last_hz, 110)
    in_band = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    measured = np.interp(frequency_hz, curve.frequency_hz, curve.hv)

    central = inversion.members[0].astype(float)
    diffuse = central.copy()
    diffuse[[ground.SHIFT, ground.LOVE]] = 0
    log_diffuse, log_central = ground.log_hv(np.array([diffuse, central]), frequency_hz, rough=False)
    theory = factor * np.exp(log_diffuse)
    fitted = np.exp(central[ground.GAIN] * log_central[in_band])
    fitted *= np.exp(np.log(measured[in_band] / fitted).mean())

    axes.fill_between(view.x(curve.frequency_hz), *curve.band(), color=style.GREY, alpha=0.25, lw=0)
    (measured_line,) = axes.plot(view.x(curve.frequency_hz), curve.hv, color=view.theme.ink, lw=1.4)
    (fitted_line,) = axes.plot(view.x(frequency_hz[in_band]), fitted, color=style.RED, lw=1.6)
    (theory_line,) = axes.plot(view.x(frequency_hz), theory, color=style.BLUE, lw=1, ls="--")
    view.frequency_axis(axes, frequency_hz)
    values = np.r_[measured, fitted, theory]
    style.log_axis(axes, "y", values.min() / 1.3, values.max() * 2.2, "H/V")

    misfit = inversion.fit.misfit or 0
    grade = "Poor fit" if misfit > POOR_FIT else "Fit"
    entries = [(measured_line, "Measured"), (fitted_line, f"{grade}, {misfit:.1f}"), (theory_line, "Diffuse field")]
    style.legend(axes, entries, view.theme)


def _draw_dispersion(axes: Axes, central: FloatArray, dispersion: Dispersion, view: View) -> None:
    x = view.x(dispersion.frequency_hz)
    error = dispersion.velocity * dispersion.error
    measured = axes.errorbar(x, dispersion.velocity, error, fmt="o", ms=3, lw=0.8, color=view.theme.ink)
    (modelled,) = axes.plot(x, model_dispersion(central, dispersion.frequency_hz), color=style.RED, lw=1.6)
    view.frequency_axis(axes, dispersion.frequency_hz[[0, -1]] * (1 / 1.1, 1.1))
    axes.set(ylabel="Rayleigh phase velocity (m/s)", ylim=(0, None))
    style.legend(axes, [(measured, "Measured"), (modelled, "Central")], view.theme)
