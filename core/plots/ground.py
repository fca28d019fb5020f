"""Figures of layered ground: its response, amplification, earthquake ratios, and the fit of R_F."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..formats.model import Curve
from ..ground.amplification import Amplification
from ..ground.diffuse import horizontal_factor
from ..ground.profile import Profile
from ..ground.summary import Response
from ..settings import Settings
from ..simulation.fitting import RF_VALUES, RfFit
from ..spectra.earthquakes import RATIO_TITLES
from . import style
from .hv import View
from .style import Axes, Figure, LegendEntry, Margins, Theme

_WITH_TITLE = Margins(top=0.3)
_RF_CURVES = {"horizontal": "Horizontal", "vertical": "Vertical", "hv": "H/V", "phase": "Phase (rad)"}
_THREE_COLUMNS_FROM_IN = 7  # the width of a figure of R_F


class _Ratio(NamedTuple):
    """A spectral ratio, and its label in the legend."""

    label: str
    frequency_hz: FloatArray
    values: FloatArray


def _draw_ratios(axes: Axes, ratios: Sequence[_Ratio], measured: Curve | None, view: View, axis_label: str) -> None:
    """Draw ratios on logarithmic axes, over the measured H/V if there is one."""
    entries = []
    all_values = [ratio.values for ratio in ratios]
    if measured is not None:
        x = view.x(measured.frequency_hz)
        axes.fill_between(x, *measured.band(), color=style.GREY, alpha=0.25, lw=0)
        (line,) = axes.plot(x, measured.hv, color=view.theme.ink, lw=1.8)
        entries.append((line, "Measured H/V"))
        all_values.append(measured.hv)
    for ratio, colour in zip(ratios, style.SERIES):
        (line,) = axes.plot(view.x(ratio.frequency_hz), ratio.values, color=colour, lw=1.2)
        entries.append((line, ratio.label))

    low, high = np.nanquantile(np.concatenate(all_values), [0.002, 0.998])
    bottom = min(max(low, 0.05), 0.5)
    top = max(high, 1) * 4  # with room for the legend
    view.frequency_axis(axes, ratios[0].frequency_hz)
    style.log_axis(axes, "y", bottom, top, axis_label)
    style.legend(axes, entries, view.theme, ncol=2, loc="upper left")


def as_measured(measured: Curve | None, settings: Settings | None) -> tuple[float, str]:
    """Give the factor that combines a model's horizontals as a curve's were combined, and the name of that way."""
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
    """Draw a profile's transfer functions, ellipticity and H/V, over a site's H/V as measured with ``settings``."""
    if axes is None:
        (axes,) = style.panels(figure, theme=view.theme)
    transfer = response.transfer
    factor, combination = as_measured(measured, settings)
    ratios = [
        _Ratio("SH, over outcrop", transfer.frequency_hz, abs(transfer.outcrop)),
        _Ratio("SH, over within", transfer.frequency_hz, abs(transfer.within)),
        _Ratio("Rayleigh ellipticity", transfer.frequency_hz, response.ellipticity),
        _Ratio(f"Diffuse field, {combination}", transfer.frequency_hz, factor * response.hv_diffuse),
    ]
    _draw_ratios(axes, ratios, measured, view, "Ratio")


def draw_response(
    figure: Figure, response: Response, measured: Curve | None = None, settings: Settings | None = None
) -> None:
    """Draw the layers, their response and their dispersion side by side."""
    left, middle, right = style.panels(figure, columns=3, margins=Margins(left=0.7, top=0.3))
    _draw_layers(left, response.profile)
    draw_response_curves(figure, response, measured, View(), axes=middle, settings=settings)
    _draw_dispersion(right, response)


def _draw_layers(axes: Axes, profile: Profile) -> None:
    floor_m = max(30, 1.25 * profile.depth_m)
    edges_m = np.r_[0, np.cumsum(profile.thickness[:-1]), floor_m]
    axes.plot(np.repeat(profile.vs, 2), np.repeat(edges_m, 2)[1:-1], color=style.BLUE)
    axes.set(xlabel="Vs (m/s)", ylabel="Depth (m)", ylim=(floor_m, 0), xlim=(0, None))
    axes.set_title(f"Average Vs {profile.average_vs():.0f} m/s, Vs30 {profile.average_vs(30):.0f} m/s", fontsize=9)


def _draw_dispersion(axes: Axes, response: Response) -> None:
    frequency_hz = response.transfer.frequency_hz
    (rayleigh,) = axes.plot(frequency_hz, response.rayleigh, color=style.GREEN)
    (love,) = axes.plot(frequency_hz, response.love, color=style.PURPLE)
    View().frequency_axis(axes, frequency_hz)
    axes.set(ylabel="Phase velocity (m/s)", ylim=(0, None))
    axes.set_title("Fundamental modes", fontsize=9)
    style.legend(axes, [(rayleigh, "Rayleigh"), (love, "Love")])


def draw_amplification(figure: Figure, estimate: Amplification, measured: Curve | None, view: View) -> None:
    """Draw Sawada's estimate for one site, over its H/V."""
    (axes,) = style.panels(figure, margins=_WITH_TITLE, theme=view.theme)
    frequency_hz = np.geomspace(min(0.1, estimate.peak_hz / 3), max(20, 3 * estimate.peak_hz), 400)
    spectrum = _Ratio("Over the incident wave", frequency_hz, estimate.spectrum(frequency_hz))
    _draw_ratios(axes, [spectrum], measured, view, "Amplification")
    title = f"Preliminary, linear estimate: {estimate.peak:.1f} at {estimate.peak_hz:.3g} Hz"
    axes.set_title(title, fontsize=9, color=view.theme.ink)


def draw_earthquake_ratios(
    figure: Figure, ratios: Mapping[str, Curve], measured: Curve | None, view: View, title: str = ""
) -> None:
    """Draw the spectral ratios of earthquakes, over the microtremor H/V."""
    (axes,) = style.panels(figure, margins=_WITH_TITLE, theme=view.theme)
    labelled = [_Ratio(RATIO_TITLES[name], curve.frequency_hz, curve.hv) for name, curve in ratios.items()]
    _draw_ratios(axes, labelled, measured, view, "Ratio")
    axes.set_title(style.literal(title, longest=90), fontsize=9, color=view.theme.ink)


def draw_rf_fit(figure: Figure, fit: RfFit, view: View) -> None:
    """Draw the record against the mean and deviation of five trials at the best R_F, and the misfit of every value."""
    width_in, _ = style.size_inches(figure)
    rows, columns = (2, 3) if width_in > _THREE_COLUMNS_FROM_IN else (3, 2)
    *curve_panels, orbit_panel, misfit_panel = style.panels(
        figure, rows, columns, margins=Margins(left=0.65), gap=(0.68, 0.5), theme=view.theme
    )
    for axes, (name, label) in zip(curve_panels, _RF_CURVES.items()):
        entries = _draw_record_and_trials(axes, fit, name, view)
        axes.set_ylabel(label)
        if axes is curve_panels[0]:
            style.legend(axes, entries, view.theme)
    _draw_orbits(orbit_panel, fit, view.theme)
    misfit_panel.plot(RF_VALUES, fit.total, "o-", color=style.GREY, ms=3)
    misfit_panel.plot(fit.rf, fit.total.min(), "o", color=style.RED)
    misfit_panel.set(xlabel="R_F", ylabel="Misfit")


def _draw_record_and_trials(axes: Axes, fit: RfFit, name: str, view: View) -> list[LegendEntry]:
    """Draw one of the record's curves over the trials' mean and standard deviation."""
    x = view.x(fit.observed.frequency_hz)
    trials = np.array([trial.curves[name] for trial in fit.trials])
    mean = trials.mean(axis=0)
    deviation = trials.std(axis=0, ddof=1)
    axes.fill_between(x, mean - deviation, mean + deviation, color=style.BLUE, alpha=0.25, lw=0)
    (observed,) = axes.plot(x, fit.observed.curves[name], color=view.theme.ink, lw=1.1)
    (simulated,) = axes.plot(x, mean, color=style.BLUE, lw=1.3)
    view.frequency_axis(axes, fit.observed.frequency_hz)
    return [(observed, "Record"), (simulated, f"R_F = {fit.rf:g}")]


def _draw_orbits(axes: Axes, fit: RfFit, theme: Theme) -> None:
    """Draw the record's particle motion in a vertical plane, over that of the first trial."""
    for traits, colour in ((fit.trials[0], style.BLUE), (fit.observed, theme.ink)):
        axes.plot(traits.motion[1], traits.motion[0], color=colour, lw=0.3, alpha=0.6)
    ratios = [trial.orbit for trial in fit.trials]
    axes.set(
        xlabel=f"uh/uv {fit.observed.orbit:.2f}; trials {np.mean(ratios):.2f} ± {np.std(ratios, ddof=1):.2f}",
        ylabel="Vertical orbit",
    )
    axes.set_aspect("equal", adjustable="datalim")
