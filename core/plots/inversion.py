"""A site's ensemble of Vs profiles, and how it fits the curve and any dispersion."""

from __future__ import annotations

import numpy as np

from ..fields import shown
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
from .style import Axes, Figure


def draw_inversion(
    figure: Figure, inversion: Inversion, row: Row, site: Site | None, view: View, dispersion: Dispersion | None = None
) -> None:
    """Side by side, under the numbers of the site's ``row``."""
    curve = site.curve if site and inversion.fit.band_hz else None
    count, narrow = 1 + bool(curve) + bool(dispersion), style.size_inches(figure)[0] < 6
    axes = style.panels(
        figure, 1, count, (0.55, 0.45, 0.12, 0.5 if narrow else 0.35), (0.5 if narrow else 0.7, 0), view.theme
    )
    models = inversion.members.astype(float)
    _draw_profiles(axes[0], models, view)
    if site and curve:
        _draw_fit(axes[1], inversion, curve, as_measured(curve, site.settings)[0], view)
    if dispersion:
        _draw_dispersion(axes[-1], models[0], dispersion, view)
    low, high = shown(row.get("vs30_lo")), shown(row.get("vs30_hi"))
    parts = [f"Vs30 {shown(row.get('vs30'))} m/s (95%: {low} to {high})"]
    parts += [f"class {style.literal(row['class_all'], 40)}"] if row.get("class_all") else []
    figure.text(
        0.5, 0.985, ("\n" if narrow else "; ").join(parts), ha="center", va="top", fontsize=9, color=view.theme.ink
    )


def _draw_profiles(axes: Axes, models: np.ndarray, view: View) -> None:
    thickness, vs = ground.layers_of(models)
    floor = max(33.0, 1.25 * float(thickness[0].sum()))
    edges = np.c_[np.cumsum(thickness, axis=1) - thickness, np.full(len(vs), 1e5)]
    x, y = np.repeat(vs, 2, axis=1).T, np.repeat(edges, 2, axis=1)[:, 1:-1].T
    entries = [
        (axes.plot(x[:, 0], y[:, 0], color=style.RED, lw=1.8, zorder=3)[0], "Central"),
        (axes.plot(x[:, 1:], y[:, 1:], color=style.BLUE, lw=0.6, alpha=0.25)[0], "Ensemble"),
    ]
    axes.axhline(30, color=style.GREY, lw=0.8, ls=":")
    low, high = np.quantile(vs.min(axis=1), 0.05), np.quantile(vs.max(axis=1), 0.95)
    style.log_axis(axes, "x", low / 1.1, high * 1.1, "Vs (m/s)")
    axes.set(ylabel="Depth (m)", ylim=(floor, 0))
    style.legend(axes, entries, view.theme, loc="lower left")


def _draw_fit(axes: Axes, inversion: Inversion, curve: Curve, factor: float, view: View) -> None:
    """The fit frees the level and the swing of the theory's curve, and is drawn both ways."""
    (low, high), central = inversion.fit.band_hz, inversion.members[0].astype(float)
    frequency = np.geomspace(max(low / 1.6, curve.frequency_hz[0]), min(1.6 * high, curve.frequency_hz[-1]), 110)
    pure = central.copy()
    pure[[ground.SHIFT, ground.LOVE]] = 0
    theory, freed = ground.log_hv(np.array([pure, central]), frequency, rough=False)
    inside, seen = (frequency >= low) & (frequency <= high), np.interp(frequency, curve.frequency_hz, curve.hv)
    fitted = np.exp(central[ground.GAIN] * freed[inside])
    fitted *= np.exp(np.log(seen[inside] / fitted).mean())
    axes.fill_between(view.x(curve.frequency_hz), *curve.band(), color=style.GREY, alpha=0.25, lw=0)
    misfit = inversion.fit.misfit or 0
    entries = [
        (axes.plot(view.x(curve.frequency_hz), curve.hv, color=view.theme.ink, lw=1.4)[0], "Measured"),
        (
            axes.plot(view.x(frequency[inside]), fitted, color=style.RED, lw=1.6)[0],
            f"{'Poor fit' if misfit > POOR_FIT else 'Fit'}, {misfit:.1f}",
        ),
        (axes.plot(view.x(frequency), factor * np.exp(theory), color=style.BLUE, lw=1, ls="--")[0], "Diffuse field"),
    ]
    view.frequency_axis(axes, frequency)
    values = np.r_[seen, fitted, factor * np.exp(theory)]
    style.log_axis(axes, "y", values.min() / 1.3, values.max() * 2.2, "H/V")
    style.legend(axes, entries, view.theme)


def _draw_dispersion(axes: Axes, central: np.ndarray, dispersion: Dispersion, view: View) -> None:
    x, velocity = view.x(dispersion.frequency_hz), dispersion.velocity
    entries = [
        (
            axes.errorbar(x, velocity, velocity * dispersion.error, fmt="o", ms=3, lw=0.8, color=view.theme.ink),
            "Measured",
        ),
        (axes.plot(x, model_dispersion(central, dispersion.frequency_hz), color=style.RED, lw=1.6)[0], "Central"),
    ]
    view.frequency_axis(axes, dispersion.frequency_hz[[0, -1]] * (1 / 1.1, 1.1))
    axes.set(ylabel="Rayleigh phase velocity (m/s)", ylim=(0, None))
    style.legend(axes, entries, view.theme)
