"""A cross-section: f0, the ground with its bedrock, any Vs profiles, and the H/V curves in colour."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..mapping.section import Section
from . import style
from .style import Axes, Figure, Theme


def section_size(section: Section) -> tuple[float, float]:
    """In inches, for a file."""
    return 10, 7 if section.vs is None else 9


def draw_section(figure: Figure, section: Section, by_depth: bool = False, theme: Theme = style.LIGHT) -> list[Axes]:
    """Panels on one distance axis. ``by_depth`` migrates the curves from frequency to depth."""
    headroom = 0.25 + 0.06 * min(10, max((len(site.name) for site in section.sites), default=0))
    shares = [1, 1.7, 1.7, *[1.7] * (section.vs is not None)]
    top, middle, *velocities, bottom = axes = style.panels(
        figure, shares, margins=(0.68, 0.45, 0.8, headroom), theme=theme
    )
    for panel in axes:
        panel.set_xlim(0, section.distance_m[-1])
        panel.tick_params(labelbottom=panel is bottom)
        for bend in section.bends_m[:30]:
            panel.axvline(bend, color=style.GREY, lw=0.7, ls=":")
    bottom.set_xlabel("Distance along the line (m)")
    figure.text(0.01, 0.99, style.literal(section.name), va="top", fontsize=10, fontweight="bold", color=theme.ink)
    figure.text(0.99, 0.99, style.literal(section.law_note, 80), va="top", ha="right", fontsize=7.5, color=theme.ink)
    _draw_f0(top, section, theme)
    _draw_ground(middle, section, theme)
    for panel in velocities:
        _draw_velocities(figure, panel, section, theme)
    _draw_curves(figure, bottom, section, by_depth, middle.get_ylim(), theme)
    if style.size_inches(figure)[1] < 4.8:  # as in a dock, where the labels would run into each other
        for panel in axes:
            panel.set_ylabel(panel.get_ylabel().replace("Frequency", "f").replace("Elevation", "Elev."), fontsize=7.5)
    return axes


def _say(axes: Axes, text: str, theme: Theme) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", fontsize=9, color=theme.ink)
    axes.set_yticks([])


def _site_marks(axes: Axes, section: Section, heights: list[Any]) -> None:
    for quality, (colour, marker) in style.QUALITY_STYLE.items():
        places = [
            (site.along_m, y) for site, y in zip(section.sites, heights) if y is not None and site.quality == quality
        ]
        if places:
            axes.scatter(
                *np.array(places).T, s=20, c=colour, marker=marker, edgecolors="#222222", linewidths=0.6, zorder=6
            )


def _spaced(axes: Axes, along_m: list[float], length_m: float, room_in: float) -> list[bool]:
    """Which places get a label, if each label needs some room."""
    fits, last = [False] * len(along_m), -np.inf
    for index in np.argsort(along_m, kind="stable"):
        if (along_m[index] - last) / length_m * axes.bbox.width / axes.figure.dpi >= room_in:
            fits[index], last = True, along_m[index]
    return fits


def _draw_f0(axes: Axes, section: Section, theme: Theme) -> None:
    labelled = _spaced(axes, [site.along_m for site in section.sites], section.distance_m[-1], 0.13)
    for site, fits in zip(section.sites, labelled):
        if fits:
            place = (site.along_m, 1.04)
            axes.text(
                *place,
                style.literal(site.name, 10),
                transform=axes.get_xaxis_transform(),
                rotation=90,
                ha="center",
                va="bottom",
                fontsize=6.5,
                color=theme.ink,
            )
    values = np.r_[section.f0_hz, [site.f0_hz for site in section.sites if site.f0_hz]]
    if not np.isfinite(values).any():
        return _say(axes, "No f0 along this line: it passes no site with a peak.", theme)
    axes.plot(section.distance_m, section.f0_hz, color=style.BLUE)
    _site_marks(axes, section, [site.f0_hz for site in section.sites])
    style.log_axis(axes, "y", np.nanmin(values) / 1.25, np.nanmax(values) * 1.25, "f0 (Hz)")


def _draw_ground(axes: Axes, section: Section, theme: Theme) -> None:
    distance, ground = section.distance_m, section.surface_m
    bedrock, highest, lowest = (ground - depth for depth in (section.depth_m, section.depth_lo_m, section.depth_hi_m))
    if not np.isfinite(bedrock).any():
        return _say(axes, "No depths along this line.", theme)
    drilled = [ground[section.index_at(along)] - depth for _, along, depth in section.boreholes]
    thickness = np.nanmax(section.depth_m)
    floor = np.nanmin([max(np.nanmin(lowest), np.nanmin(bedrock) - 0.8 * thickness), *drilled]) - 0.25 * thickness
    entries = [
        (axes.fill_between(distance, bedrock, ground, color="#e3c98f", alpha=0.75, lw=0), "Soil"),
        (axes.fill_between(distance, floor, bedrock, color=style.GREY, alpha=0.5, lw=0), "Bedrock"),
        (axes.plot(distance, np.c_[lowest, highest], color=style.RED, lw=0.9, ls=(0, (3, 2)))[0], "95% interval"),
    ]
    axes.plot(distance, ground, color=theme.ink, lw=1.2)
    axes.plot(distance, bedrock, color=style.RED, lw=1.5)
    under = [site.depth_m and ground[section.index_at(site.along_m)] - site.depth_m for site in section.sites]
    _site_marks(axes, section, under)
    # From the right, because a name stands to the right of its borehole.
    labelled = _spaced(axes, [-along for _, along, _ in section.boreholes], distance[-1], 0.3)
    for number, ((name, along, depth), foot) in enumerate(zip(section.boreholes, drilled)):
        (line,) = axes.plot([along, along], [foot + depth, foot], color=theme.ink, lw=2, marker="_", ms=7, zorder=7)
        axes.annotate(
            style.literal(name, 12) * labelled[number],
            (along, foot + depth),
            (3, -9),
            textcoords="offset points",
            fontsize=6.5,
            color=theme.ink,
        )
        entries += [(line, "Borehole")] * (number == 0)
    axes.set_ylim(floor, np.nanmax(ground) + 0.05 * thickness)
    _height_axis(axes, section)
    style.legend(axes, entries, theme, loc="lower left", ncol=4)


def _height_axis(axes: Axes, section: Section) -> None:
    axes.set_ylabel("Depth (m)" if section.ground_m is None else "Elevation (m)")
    if section.ground_m is None:
        axes.yaxis.set_major_formatter(lambda value, _: f"{0 - value:g}")


def _draw_velocities(figure: Figure, axes: Axes, section: Section, theme: Theme) -> None:
    """The colours span the soil, and faster rock is grey."""
    from matplotlib.colors import LogNorm

    if (
        section.vs is None
        or section.vs_depth_m is None
        or not np.isfinite(section.vs_depth_m + section.surface_m).any()
    ):
        return _say(axes, "No Vs profiles along this line.", theme)
    bedrock = section.surface_m - section.vs_depth_m
    levels = np.linspace(np.nanmin(bedrock) - 0.15 * np.nanmax(section.vs_depth_m), np.nanmax(section.surface_m), 240)
    low, high = np.nanmin(section.vs[:, :-1]) / 1.02, np.nanmax(section.vs[:, :-1]) * 1.1
    values, colours = np.ma.masked_invalid(section.vs_at(levels).T), style.colour_map("viridis_r")
    colours.set_over("#b5b5b5")
    mesh = axes.pcolormesh(
        section.distance_m, levels, values, cmap=colours, norm=LogNorm(low, high), shading="nearest", rasterized=True
    )
    axes.plot(section.distance_m, section.surface_m, color=theme.ink, lw=1)
    axes.set(xlim=(0, section.distance_m[-1]), ylim=(levels[0], levels[-1] + 0.04 * np.ptp(levels)))
    _height_axis(axes, section)
    style.colour_bar(figure, axes, mesh, "Vs (m/s)", theme)
    rock = np.nanquantile(section.vs[:, -1], [0, 1]).round(-1)
    text = "Bedrock {:.0f} to {:.0f} m/s".format(*rock)
    axes.text(0.01, 0.04, text, transform=axes.transAxes, fontsize=7.5, color=theme.ink)


def _draw_curves(
    figure: Figure, axes: Axes, section: Section, by_depth: bool, heights: tuple[float, float], theme: Theme
) -> None:
    if not np.isfinite(section.hv).any():
        return _say(axes, "No stored H/V curves within the corridor.", theme)
    by_depth = by_depth and bool(np.isfinite(section.depth_m).any())
    levels = np.linspace(*heights, 200) if by_depth else section.frequency_hz
    values = section.migrated(levels) if by_depth else section.hv
    top = max(3.0, float(np.nanquantile(section.hv, 0.995)))
    mesh = axes.pcolormesh(
        section.distance_m,
        levels,
        np.ma.masked_invalid(values.T),
        cmap="viridis",
        vmin=0,
        vmax=top,
        shading="nearest",
        rasterized=True,
    )
    axes.plot(
        section.distance_m,
        section.surface_m - section.depth_m if by_depth else section.f0_hz,
        color="white",
        lw=0.9,
        ls="--",
    )
    if by_depth:
        axes.set_ylim(heights)
        _height_axis(axes, section)
    else:
        style.log_axis(axes, "y", levels[0], levels[-1], "Frequency (Hz)")
    axes.set_xlim(0, section.distance_m[-1])
    style.colour_bar(figure, axes, mesh, "H/V", theme)
