"""The views of a site that need its record: spectra, waveforms, H/V over time and azimuth, and phase."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..formats.components import COMPONENT_NAMES
from ..peaks.measurement import kept_windows
from ..peaks.verdict import Site
from . import style
from .hv import View
from .style import Axes, Figure

_COLOURS = {"Z": style.BLUE, "N": style.ORANGE, "E": style.GREEN}
_WITH_BAR = (0.58, 0.45, 0.75, 0.15)
_NO_RECORD = "This site was given as a ready curve, so there is no record to show."


def _mark_f0(axes: Axes, site: Site, view: View, vertical: bool = True) -> None:
    if site.verdict.f0_hz:
        (axes.axvline if vertical else axes.axhline)(view.x(site.verdict.f0_hz), color=style.RED, lw=1)


def draw_spectra(figure: Figure, site: Site, view: View) -> None:
    """Fourier amplitudes. Under a true peak the vertical sags; under a machine's, all three rise."""
    spectra, frequency = site.measurement.spectra, site.measurement.frequency_hz
    if not spectra:
        return style.explain(figure, _NO_RECORD, view.theme)
    (axes,) = style.panels(figure, margins=(0.78, 0.45, 0.15, 0.15), theme=view.theme)
    entries = [
        (axes.plot(view.x(frequency), values, color=_COLOURS[name], lw=1.3)[0], COMPONENT_NAMES[name])
        for name, values in spectra.items()
    ]
    _mark_f0(axes, site, view)
    view.frequency_axis(axes, frequency)
    low, high = np.quantile(list(spectra.values()), [0.02, 1])
    style.log_axis(axes, "y", max(low, high * 1e-6) / 1.5, high * 2, "Amplitude (record's unit × s)")
    style.legend(axes, entries, view.theme, ncol=3)


def draw_waveforms(figure: Figure, site: Site, view: View) -> None:
    """The three components on one scale, over their kept (blue) and rejected (red) windows."""
    outline, windows = site.measurement.outline, site.measurement.windows
    if outline is None or windows is None:
        return style.explain(figure, _NO_RECORD, view.theme)
    (axes,) = style.panels(figure, margins=(0.35, 0.45, 0.15, 0.3), theme=view.theme)
    for row, extremes in enumerate(outline.extremes.values()):
        low, high = extremes.astype(float) - 2 * row
        axes.fill_between(outline.time_s / 60, low, high, color=view.theme.ink, lw=0.4, zorder=3)
    kept, bottom = (
        kept_windows(site.measurement, site.edit.dropped_s, restored_s=site.edit.restored_s),
        1 - 2 * len(outline.extremes),
    )
    reasons = sorted({reason or "manual" for reason, stays in zip(windows.reasons, kept) if not stays})
    entries = []
    for rows, colour, label in ((kept, style.BLUE, "Kept"), (~kept, style.RED, f"Rejected: {', '.join(reasons)}")):
        if rows.any():
            spans = [(start / 60, 0.97 * windows.length_s / 60) for start in windows.offsets_s[rows]]
            axes.broken_barh(spans, (bottom, 1 - bottom), color=colour, alpha=0.22, lw=0)
            entries.append((axes.fill([], [], color=colour, alpha=0.3, lw=0)[0], label))
    axes.set_yticks(-2 * np.arange(len(outline.extremes)), list(outline.extremes))
    axes.set(
        xlim=(np.nanmin(outline.time_s) / 60, np.nanmax(outline.time_s) / 60), ylim=(bottom, 1), xlabel="Time (min)"
    )
    style.legend(axes, entries, view.theme, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, borderaxespad=0.1)


def _mesh(figure: Figure, axes: Axes, x: FloatArray, y: FloatArray, values: FloatArray, site: Site, view: View) -> None:
    peak = site.verdict.peak
    top = max(3.0, 1.3 * peak.amplitude if peak else float(np.nanquantile(values, 0.98)))
    mesh = axes.pcolormesh(x, y, np.ma.masked_invalid(values), cmap="viridis", vmin=0, vmax=top, rasterized=True)
    style.colour_bar(figure, axes, mesh, "H/V", view.theme)


def _edges(frequency_hz: FloatArray) -> FloatArray:
    return np.r_[frequency_hz[0], np.sqrt(frequency_hz[1:] * frequency_hz[:-1]), frequency_hz[-1]]


def draw_over_time(figure: Figure, site: Site, view: View) -> None:
    """H/V window by window. A true peak is a steady band; crosses mark rejected windows."""
    windows, frequency = site.measurement.windows, site.measurement.frequency_hz
    if windows is None or windows.log_hv is None:
        return style.explain(
            figure, _NO_RECORD if windows is None else "Without a vertical there is no H/V.", view.theme
        )
    (axes,) = style.panels(figure, margins=_WITH_BAR, theme=view.theme)
    axes.grid(False)
    starts = windows.offsets_s
    ends = np.minimum(starts + windows.length_s, np.r_[starts[1:], np.inf])
    values = np.full((len(frequency), 2 * len(starts) - 1), np.nan)  # every other column is the gap to the next
    values[:, ::2] = np.exp(windows.log_hv.T)
    _mesh(figure, axes, np.column_stack([starts, ends]).ravel() / 60, view.x(_edges(frequency)), values, site, view)
    rejected = (starts + ends)[
        ~kept_windows(site.measurement, site.edit.dropped_s, restored_s=site.edit.restored_s)
    ] / 120
    axes.plot(rejected, np.full(len(rejected), 0.96), "x", color=style.RED, transform=axes.get_xaxis_transform())
    _mark_f0(axes, site, view, vertical=False)
    view.frequency_axis(axes, frequency, "y")
    axes.set_xlabel("Time (min)")


def draw_azimuths(figure: Figure, site: Site, view: View) -> None:
    """H/V by the direction of the horizontal."""
    directions, frequency = site.measurement.polarisation, site.measurement.frequency_hz
    if directions is None:
        return style.explain(
            figure, _NO_RECORD if site.measurement.imported else "Azimuths need all three components.", view.theme
        )
    (axes,) = style.panels(figure, margins=_WITH_BAR, theme=view.theme)
    azimuths = np.arange(0, 181, 5.0)
    _mesh(figure, axes, view.x(_edges(frequency)), np.r_[azimuths - 2.5, 182.5], directions.hv(azimuths), site, view)
    if site.verdict.polarisation and site.verdict.f0_hz:
        axes.plot(view.x(site.verdict.f0_hz), site.verdict.polarisation[0], "o", color=style.RED, mec="white")
    view.frequency_axis(axes, frequency)
    axes.set(ylim=(0, 180), yticks=range(0, 181, 45), ylabel="Azimuth (°)")


def draw_phase(figure: Figure, site: Site, view: View) -> None:
    """Tokeshi's phase spectrum. Downward crossings of zero mark predominant frequencies."""
    phases, frequency = site.measurement.phases, site.measurement.frequency_hz
    if not phases:
        return style.explain(figure, _NO_RECORD, view.theme)
    (axes,) = style.panels(figure, theme=view.theme)
    axes.axhline(0, color=view.theme.ink, lw=0.7)
    entries = [
        (axes.plot(view.x(frequency), np.degrees(p), color=_COLOURS[name], lw=1.3)[0], COMPONENT_NAMES[name])
        for name, p in phases.items()
    ]
    if pick := site.verdict.picks.get("phase"):
        entries.append((axes.plot(view.x(pick), 0, "D", color=view.theme.ink, ms=5)[0], f"{pick:.3g} Hz"))
    _mark_f0(axes, site, view)
    view.frequency_axis(axes, frequency)
    axes.set(ylim=(-95, 115), yticks=range(-90, 91, 45), ylabel="Phase (°)")
    style.legend(axes, entries, view.theme, ncol=3)
