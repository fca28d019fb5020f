"""Figures of layered ground: its response, amplification, earthquake ratios, and the fit of R_F."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import FloatArray
from ..formats.model import Curve
from ..ground.amplification import Amplification
from ..ground.diffuse import horizontal_factor
from ..ground.summary import Response
from ..settings import Settings
from ..simulation.fitting import RF_VALUES, RfFit
from ..spectra.earthquakes import RATIO_TITLES
from . import style
from .hv import View
from .style import Axes, Figure

Series = tuple[str, FloatArray, FloatArray]


def _curves(axes: Axes, series: Sequence[Series], measured: Curve | None, view: View, label: str) -> None:
    """Ratios on logarithmic axes, over the measured H/V if there is one."""
    entries = []
    if measured is not None:
        axes.fill_between(view.x(measured.frequency_hz), *measured.band(), color=style.GREY, alpha=0.25, lw=0)
        entries.append(
            (axes.plot(view.x(measured.frequency_hz), measured.hv, color=view.theme.ink, lw=1.8)[0], "Measured H/V")
        )
    for (name, frequency, values), colour in zip(series, style.SERIES):
        entries.append((axes.plot(view.x(frequency), values, color=colour, lw=1.2)[0], name))
    values = np.concatenate([values for _, _, values in series] + ([measured.hv] if measured else []))
    low, high = np.nanquantile(values, [0.002, 0.998])
    view.frequency_axis(axes, series[0][1])
    style.log_axis(axes, "y", min(max(low, 0.05), 0.5), max(high, 1) * 4, label)
    style.legend(axes, entries, view.theme, ncol=2, loc="upper left")


def as_measured(measured: Curve | None, settings: Settings | None) -> tuple[float, str]:
    """The factor that combines a model's horizontals like a curve's, and that in words."""
    if measured is None or settings is None:
        return 1.0, "summed"
    return horizontal_factor(settings.horizontal, settings.averaging), settings.horizontal


def draw_response_curves(
    figure: Figure,
    response: Response,
    measured: Curve | None,
    view: View,
    axes: Axes | None = None,
    settings: Settings | None = None,
) -> None:
    """A profile's transfer functions, ellipticity and H/V, over a site's H/V that was measured with ``settings``."""
    frequency, transfer = response.transfer.frequency_hz, response.transfer
    series = [
        ("SH, over outcrop", frequency, abs(transfer.outcrop)),
        ("SH, over within", frequency, abs(transfer.within)),
    ]
    series.append(("Rayleigh ellipticity", response.transfer.frequency_hz, response.ellipticity))
    factor, how = as_measured(measured, settings)
    series.append((f"Diffuse field, {how}", frequency, factor * response.hv_diffuse))
    _curves(axes or style.panels(figure, theme=view.theme)[0], series, measured, view, "Ratio")


def draw_response(
    figure: Figure, response: Response, measured: Curve | None = None, settings: Settings | None = None
) -> None:
    """The layers, their response, and their dispersion."""
    layers, curves, dispersion = style.panels(figure, columns=3, margins=(0.7, 0.45, 0.15, 0.3))
    profile = response.profile
    depths = np.r_[0, np.cumsum(profile.thickness[:-1]), max(30, 1.25 * profile.depth_m)]
    layers.plot(np.repeat(profile.vs, 2), np.repeat(depths, 2)[1:-1], color=style.BLUE)
    layers.set(xlabel="Vs (m/s)", ylabel="Depth (m)", ylim=(depths[-1], 0), xlim=(0, None))
    layers.set_title(f"Average Vs {profile.average_vs():.0f} m/s, Vs30 {profile.average_vs(30):.0f} m/s", fontsize=9)
    draw_response_curves(figure, response, measured, View(), curves, settings)
    entries = [
        (dispersion.plot(response.transfer.frequency_hz, v, color=c)[0], name)
        for name, v, c in (("Rayleigh", response.rayleigh, style.GREEN), ("Love", response.love, style.PURPLE))
    ]
    View().frequency_axis(dispersion, response.transfer.frequency_hz)
    dispersion.set(ylabel="Phase velocity (m/s)", ylim=(0, None))
    dispersion.set_title("Fundamental modes", fontsize=9)
    style.legend(dispersion, entries)


def draw_amplification(figure: Figure, estimate: Amplification, measured: Curve | None, view: View) -> None:
    """Sawada's estimate for one site."""
    frequency = np.geomspace(min(0.1, estimate.peak_hz / 3), max(20, 3 * estimate.peak_hz), 400)
    (axes,) = style.panels(figure, margins=(0.58, 0.45, 0.15, 0.3), theme=view.theme)
    _curves(
        axes, [("Over the incident wave", frequency, estimate.spectrum(frequency))], measured, view, "Amplification"
    )
    axes.set_title(
        f"Preliminary, linear estimate: {estimate.peak:.1f} at {estimate.peak_hz:.3g} Hz",
        fontsize=9,
        color=view.theme.ink,
    )


def draw_earthquake_ratios(
    figure: Figure, ratios: Mapping[str, Curve], measured: Curve | None, view: View, title: str = ""
) -> None:
    """The spectral ratios of earthquakes, over the microtremor H/V."""
    (axes,) = style.panels(figure, margins=(0.58, 0.45, 0.15, 0.3), theme=view.theme)
    _curves(
        axes,
        [(RATIO_TITLES[name], curve.frequency_hz, curve.hv) for name, curve in ratios.items()],
        measured,
        view,
        "Ratio",
    )
    axes.set_title(style.literal(title, 90), fontsize=9, color=view.theme.ink)


def draw_rf_fit(figure: Figure, fit: RfFit, view: View) -> None:
    """The record against the mean and deviation of five trials at the best R_F, and the misfit of every value."""
    wide, theme = style.size_inches(figure)[0] > 7, view.theme
    *panels, orbit, misfit = style.panels(
        figure, 2 if wide else 3, 3 if wide else 2, (0.65, 0.45, 0.15, 0.15), (0.68, 0.5), theme
    )
    frequency = fit.observed.frequency_hz
    for axes, (name, label) in zip(
        panels, (("horizontal", "Horizontal"), ("vertical", "Vertical"), ("hv", "H/V"), ("phase", "Phase (rad)"))
    ):
        trials = np.array([trial.curves[name] for trial in fit.trials])
        mean, deviation = trials.mean(axis=0), trials.std(axis=0, ddof=1)
        axes.fill_between(view.x(frequency), mean - deviation, mean + deviation, color=style.BLUE, alpha=0.25, lw=0)
        entries = [(axes.plot(view.x(frequency), fit.observed.curves[name], color=theme.ink, lw=1.1)[0], "Record")]
        entries.append((axes.plot(view.x(frequency), mean, color=style.BLUE, lw=1.3)[0], f"R_F = {fit.rf:g}"))
        view.frequency_axis(axes, frequency)
        axes.set_ylabel(label)
        if axes is panels[0]:
            style.legend(axes, entries, theme)
    for traits, colour in ((fit.trials[0], style.BLUE), (fit.observed, theme.ink)):
        orbit.plot(traits.motion[1], traits.motion[0], color=colour, lw=0.3, alpha=0.6)
    orbits = [trial.orbit for trial in fit.trials]
    orbit.set(
        xlabel=f"uh/uv {fit.observed.orbit:.2f}; trials {np.mean(orbits):.2f} ± {np.std(orbits, ddof=1):.2f}",
        ylabel="Vertical orbit",
    )
    orbit.set_aspect("equal", adjustable="datalim")
    misfit.plot(RF_VALUES, fit.total, "o-", color=style.GREY, ms=3)
    misfit.plot(fit.rf, fit.total.min(), "o", color=style.RED)
    misfit.set(xlabel="R_F", ylabel="Misfit")
