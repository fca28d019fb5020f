"""The views of a site that need its record: spectra, waveforms, H/V over time and azimuth, and phase."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..formats.components import COMPONENT_NAMES
from ..peaks.measurement import kept_windows
from ..peaks.verdict import Site
from . import style
from .hv import View
from .style import Axes, Figure, LegendEntry, Margins

_COLOURS = {"Z": style.BLUE, "N": style.ORANGE, "E": style.GREEN}
_WITH_COLOUR_BAR = Margins(right=0.75)
_NO_RECORD = "This site was given as a ready curve, so there is no record to show."
_TRACE_SPACING = 2  # each waveform swings between -1 and 1
_WINDOW_SHOWN = 0.97  # of its length, so that a gap parts it from the next
_AZIMUTH_STEP = 5.0  # degrees


def draw_spectra(figure: Figure, site: Site, view: View) -> None:
    """Draw the Fourier amplitudes. Under a true peak the vertical sags; under a machine's, all three rise."""
    spectra = site.measurement.spectra
    if not spectra:
        style.explain(figure, _NO_RECORD, view.theme)
        return
    (axes,) = style.panels(figure, margins=Margins(left=0.78), theme=view.theme)
    frequency_hz = site.measurement.frequency_hz
    entries = _draw_components(axes, view.x(frequency_hz), spectra)
    _mark_f0(axes, site, view)
    view.frequency_axis(axes, frequency_hz)
    low, high = np.quantile(list(spectra.values()), [0.02, 1])
    style.log_axis(axes, "y", max(low, high * 1e-6) / 1.5, high * 2, "Amplitude (record's unit × s)")
    style.legend(axes, entries, view.theme, ncol=3)


def draw_waveforms(figure: Figure, site: Site, view: View) -> None:
    """Draw the three components on one scale, over their kept (blue) and rejected (red) windows."""
    outline = site.measurement.outline
    windows = site.measurement.windows
    if outline is None or windows is None:
        style.explain(figure, _NO_RECORD, view.theme)
        return
    (axes,) = style.panels(figure, margins=Margins(left=0.35, top=0.3), theme=view.theme)
    for row, extremes in enumerate(outline.extremes.values()):
        low, high = extremes.astype(float) - _TRACE_SPACING * row
        axes.fill_between(outline.time_s / 60, low, high, color=view.theme.ink, lw=0.4, zorder=3)
    top = 1
    bottom = top - _TRACE_SPACING * len(outline.extremes)

    kept = _kept(site)
    reasons = sorted({reason or "manual" for reason, is_kept in zip(windows.reasons, kept) if not is_kept})
    entries = []
    for chosen, colour, label in ((kept, style.BLUE, "Kept"), (~kept, style.RED, f"Rejected: {', '.join(reasons)}")):
        if chosen.any():
            spans = [(start_s / 60, _WINDOW_SHOWN * windows.length_s / 60) for start_s in windows.offsets_s[chosen]]
            axes.broken_barh(spans, (bottom, top - bottom), color=colour, alpha=0.22, lw=0)
            (swatch,) = axes.fill([], [], color=colour, alpha=0.3, lw=0)
            entries.append((swatch, label))

    axes.set_yticks(-_TRACE_SPACING * np.arange(len(outline.extremes)))
    axes.set_yticklabels(list(outline.extremes))  # before matplotlib 3.5, set_yticks takes no labels
    first_s, last_s = np.nanmin(outline.time_s), np.nanmax(outline.time_s)
    axes.set(xlim=(first_s / 60, last_s / 60), ylim=(bottom, top), xlabel="Time (min)")
    style.legend(axes, entries, view.theme, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, borderaxespad=0.1)


def draw_over_time(figure: Figure, site: Site, view: View) -> None:
    """Draw H/V window by window. A true peak is a steady band; crosses mark rejected windows."""
    windows = site.measurement.windows
    if windows is None:
        style.explain(figure, _NO_RECORD, view.theme)
        return
    if windows.log_hv is None:
        style.explain(figure, "Without a vertical there is no H/V.", view.theme)
        return
    (axes,) = style.panels(figure, margins=_WITH_COLOUR_BAR, theme=view.theme)
    axes.grid(False)
    frequency_hz = site.measurement.frequency_hz
    starts_s = windows.offsets_s
    ends_s = np.minimum(starts_s + windows.length_s, np.r_[starts_s[1:], np.inf])  # windows may overlap
    edges_min = np.column_stack([starts_s, ends_s]).ravel() / 60
    hv = np.full((len(frequency_hz), 2 * len(starts_s) - 1), np.nan)  # every other column is the gap to the next
    hv[:, ::2] = np.exp(windows.log_hv.T)
    _draw_hv_mesh(axes, edges_min, view.x(_cell_edges(frequency_hz)), hv, site, view)

    middles_min = (starts_s + ends_s) / 2 / 60
    rejected = middles_min[~_kept(site)]
    axes.plot(rejected, np.full(len(rejected), 0.96), "x", color=style.RED, transform=axes.get_xaxis_transform())
    if site.verdict.f0_hz:
        axes.axhline(view.x(site.verdict.f0_hz), color=style.RED, lw=1)
    view.frequency_axis(axes, frequency_hz, which="y")
    axes.set_xlabel("Time (min)")


def draw_azimuths(figure: Figure, site: Site, view: View) -> None:
    """Draw H/V by the direction of the horizontal, and mark the strongest direction at f0."""
    polarisation = site.measurement.polarisation
    if polarisation is None:
        reason = _NO_RECORD if site.measurement.imported else "Azimuths need all three components."
        style.explain(figure, reason, view.theme)
        return
    (axes,) = style.panels(figure, margins=_WITH_COLOUR_BAR, theme=view.theme)
    frequency_hz = site.measurement.frequency_hz
    azimuths = np.arange(0, 181, _AZIMUTH_STEP)
    azimuth_edges = np.r_[azimuths - _AZIMUTH_STEP / 2, azimuths[-1] + _AZIMUTH_STEP / 2]
    _draw_hv_mesh(axes, view.x(_cell_edges(frequency_hz)), azimuth_edges, polarisation.hv(azimuths), site, view)
    if site.verdict.polarisation and site.verdict.f0_hz:
        strongest, _ = site.verdict.polarisation
        axes.plot(view.x(site.verdict.f0_hz), strongest, "o", color=style.RED, mec="white")
    view.frequency_axis(axes, frequency_hz)
    axes.set(ylim=(0, 180), yticks=range(0, 181, 45), ylabel="Azimuth (°)")


def draw_phase(figure: Figure, site: Site, view: View) -> None:
    """Draw Tokeshi's phase spectrum. Downward crossings of zero mark predominant frequencies."""
    phases = site.measurement.phases
    if not phases:
        style.explain(figure, _NO_RECORD, view.theme)
        return
    (axes,) = style.panels(figure, theme=view.theme)
    axes.axhline(0, color=view.theme.ink, lw=0.7)
    frequency_hz = site.measurement.frequency_hz
    degrees = {name: np.degrees(phase) for name, phase in phases.items()}
    entries = _draw_components(axes, view.x(frequency_hz), degrees)
    if pick_hz := site.verdict.picks.get("phase"):
        (mark,) = axes.plot(view.x(pick_hz), 0, "D", color=view.theme.ink, ms=5)
        entries.append((mark, f"{pick_hz:.3g} Hz"))
    _mark_f0(axes, site, view)
    view.frequency_axis(axes, frequency_hz)
    axes.set(ylim=(-95, 115), yticks=range(-90, 91, 45), ylabel="Phase (°)")
    style.legend(axes, entries, view.theme, ncol=3)


def _kept(site: Site) -> BoolArray:
    return kept_windows(site.measurement, site.edit.dropped_s, restored_s=site.edit.restored_s)


def _mark_f0(axes: Axes, site: Site, view: View) -> None:
    if site.verdict.f0_hz:
        axes.axvline(view.x(site.verdict.f0_hz), color=style.RED, lw=1)


def _draw_components(axes: Axes, x: FloatArray, components: dict[str, FloatArray]) -> list[LegendEntry]:
    entries: list[LegendEntry] = []
    for name, values in components.items():
        (line,) = axes.plot(x, values, color=_COLOURS[name], lw=1.3)
        entries.append((line, COMPONENT_NAMES[name]))
    return entries


def _draw_hv_mesh(axes: Axes, x_edges: FloatArray, y_edges: FloatArray, hv: FloatArray, site: Site, view: View) -> None:
    """Draw H/V as colours, on a scale that ends a little over the site's peak."""
    peak = site.verdict.peak
    high = 1.3 * peak.amplitude if peak else float(np.nanquantile(hv, 0.98))
    top = max(style.LOWEST_HV_TOP, high)
    mesh = axes.pcolormesh(
        x_edges, y_edges, np.ma.masked_invalid(hv), cmap="viridis", vmin=0, vmax=top, rasterized=True
    )
    style.colour_bar(axes.figure, axes, mesh, "H/V", view.theme)


def _cell_edges(frequency_hz: FloatArray) -> FloatArray:
    """Give the edges of a cell around each frequency, halfway to the next in the logarithm."""
    return np.r_[frequency_hz[0], np.sqrt(frequency_hz[1:] * frequency_hz[:-1]), frequency_hz[-1]]
