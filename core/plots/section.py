"""A cross-section: f0, the ground with its bedrock, any Vs profiles, and the H/V curves in colour."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..mapping.section import Section
from . import style
from .style import Axes, Figure, LegendEntry, Margins, Theme

_PANEL_HEIGHT = 1.7  # of each other panel, over that of f0
_SHORT_LABELS_BELOW_IN = 4.8  # in so low a figure, as in a dock, the axes' labels would run into each other
_MOST_BENDS = 30  # that are marked
_LONGEST_SITE_NAME = 10
_SITE_NAME_ROOM_IN = 0.13
_BOREHOLE_NAME_ROOM_IN = 0.3
_SOIL_COLOUR = "#e3c98f"
_FAST_ROCK_COLOUR = "#b5b5b5"


def section_size(section: Section) -> tuple[float, float]:
    """Give the width and the height in inches that suit a section's file."""
    height_in = 7 if section.vs is None else 9
    return 10, height_in


def draw_section(figure: Figure, section: Section, by_depth: bool = False, theme: Theme = style.LIGHT) -> list[Axes]:
    """Draw panels on one distance axis, and list them. ``by_depth`` migrates the curves from frequency to depth."""
    panels = _add_panels(figure, section, theme)
    f0_panel, ground_panel, curves_panel = panels[0], panels[1], panels[-1]
    figure.text(0.01, 0.99, style.literal(section.name), va="top", fontsize=10, fontweight="bold", color=theme.ink)
    law_note = style.literal(section.law_note, longest=80)
    figure.text(0.99, 0.99, law_note, va="top", ha="right", fontsize=7.5, color=theme.ink)

    _name_sites(f0_panel, section, theme)
    _draw_f0(f0_panel, section, theme)
    _draw_ground(ground_panel, section, theme)
    if section.vs is not None:
        _draw_velocities(figure, panels[2], section, theme)
    has_depths = np.isfinite(section.depth_m).any()
    elevations_m = ground_panel.get_ylim() if by_depth and has_depths else None
    _draw_curves(figure, curves_panel, section, elevations_m, theme)

    _, height_in = style.size_inches(figure)
    if height_in < _SHORT_LABELS_BELOW_IN:
        for panel in panels:
            panel.set_ylabel(panel.get_ylabel().replace("Frequency", "f").replace("Elevation", "Elev."), fontsize=7.5)
    return panels


def _add_panels(figure: Figure, section: Section, theme: Theme) -> list[Axes]:
    """Add the empty panels, with the line's bends marked, and with room above them for the sites' names."""
    longest_name = max((len(site.name) for site in section.sites), default=0)
    headroom_in = 0.25 + 0.06 * min(_LONGEST_SITE_NAME, longest_name)
    heights = [1, _PANEL_HEIGHT, _PANEL_HEIGHT]
    if section.vs is not None:
        heights.append(_PANEL_HEIGHT)
    panels = style.panels(figure, heights, margins=Margins(left=0.68, right=0.8, top=headroom_in), theme=theme)
    for panel in panels:
        panel.set_xlim(0, section.distance_m[-1])
        panel.tick_params(labelbottom=panel is panels[-1])
        for bend_m in section.bends_m[:_MOST_BENDS]:
            panel.axvline(bend_m, color=style.GREY, lw=0.7, ls=":")
    panels[-1].set_xlabel("Distance along the line (m)")
    return panels


def _explain(axes: Axes, text: str, theme: Theme) -> None:
    """Write in a panel why it is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", fontsize=9, color=theme.ink)
    axes.set_yticks([])


def _mark_sites(axes: Axes, section: Section, heights: Sequence[float | None]) -> None:
    """Mark by its quality each site that has a height on this panel."""
    for quality, (colour, marker) in style.QUALITY_STYLE.items():
        places = [
            (site.along_m, height)
            for site, height in zip(section.sites, heights)
            if height is not None and site.quality == quality
        ]
        if places:
            x, y = np.array(places).T
            axes.scatter(x, y, s=20, c=colour, marker=marker, edgecolors=style.MARKER_EDGE, linewidths=0.6, zorder=6)


def _have_room(axes: Axes, along_m: list[float], length_m: float, room_in: float) -> list[bool]:
    """Tell which places get a label, from the lowest distance on, if each label needs some room."""
    fits = [False] * len(along_m)
    last_m = -np.inf
    for index in np.argsort(along_m, kind="stable"):
        gap_in = (along_m[index] - last_m) / length_m * axes.bbox.width / axes.figure.dpi
        if gap_in >= room_in:
            fits[index] = True
            last_m = along_m[index]
    return fits


def _name_sites(axes: Axes, section: Section, theme: Theme) -> None:
    along_m = [site.along_m for site in section.sites]
    for site, fits in zip(section.sites, _have_room(axes, along_m, section.distance_m[-1], _SITE_NAME_ROOM_IN)):
        if fits:
            axes.text(
                site.along_m,
                1.04,
                style.literal(site.name, _LONGEST_SITE_NAME),
                transform=axes.get_xaxis_transform(),
                rotation=90,
                ha="center",
                va="bottom",
                fontsize=6.5,
                color=theme.ink,
            )


def _draw_f0(axes: Axes, section: Section, theme: Theme) -> None:
    all_hz = np.r_[section.f0_hz, [site.f0_hz for site in section.sites if site.f0_hz]]
    if not np.isfinite(all_hz).any():
        _explain(axes, "No f0 along this line: it passes no site with a peak.", theme)
        return
    axes.plot(section.distance_m, section.f0_hz, color=style.BLUE)
    _mark_sites(axes, section, [site.f0_hz for site in section.sites])
    style.log_axis(axes, "y", np.nanmin(all_hz) / 1.25, np.nanmax(all_hz) * 1.25, "f0 (Hz)")


def _elevation_at(section: Section, along_m: float, depth_m: float) -> float:
    """Give the elevation of a point at some depth under the line."""
    return section.surface_m[section.index_at(along_m)] - depth_m


def _draw_ground(axes: Axes, section: Section, theme: Theme) -> None:
    """Draw the soil over the bedrock, with the 95% interval of its depth, the sites and the boreholes."""
    distance_m = section.distance_m
    surface_m = section.surface_m
    bedrock_m = surface_m - section.depth_m
    highest_m = surface_m - section.depth_lo_m
    lowest_m = surface_m - section.depth_hi_m
    if not np.isfinite(bedrock_m).any():
        _explain(axes, "No depths along this line.", theme)
        return
    thickest_m = np.nanmax(section.depth_m)
    drilled_m = [_elevation_at(section, along_m, depth_m) for _, along_m, depth_m in section.boreholes]
    lowest_shown_m = max(np.nanmin(lowest_m), np.nanmin(bedrock_m) - 0.8 * thickest_m)  # a wide interval is cut off
    floor_m = np.nanmin([lowest_shown_m, *drilled_m]) - 0.25 * thickest_m

    soil = axes.fill_between(distance_m, bedrock_m, surface_m, color=_SOIL_COLOUR, alpha=0.75, lw=0)
    rock = axes.fill_between(distance_m, floor_m, bedrock_m, color=style.GREY, alpha=0.5, lw=0)
    interval, _ = axes.plot(distance_m, np.c_[lowest_m, highest_m], color=style.RED, lw=0.9, ls=(0, (3, 2)))
    axes.plot(distance_m, surface_m, color=theme.ink, lw=1.2)
    axes.plot(distance_m, bedrock_m, color=style.RED, lw=1.5)
    _mark_sites(axes, section, _bedrock_under_sites(section))
    entries = [(soil, "Soil"), (rock, "Bedrock"), (interval, "95% interval")]
    entries += _draw_boreholes(axes, section, theme)

    axes.set_ylim(floor_m, np.nanmax(surface_m) + 0.05 * thickest_m)
    _height_axis(axes, section)
    style.legend(axes, entries, theme, loc="lower left", ncol=4)


def _bedrock_under_sites(section: Section) -> list[float | None]:
    """List the elevation of the bedrock by each site's own depth, or None for a site without one."""
    return [
        None if site.depth_m is None else _elevation_at(section, site.along_m, site.depth_m) for site in section.sites
    ]


def _draw_boreholes(axes: Axes, section: Section, theme: Theme) -> list[LegendEntry]:
    # Room is given out from the right, because a name stands to the right of its borehole.
    from_right = [-along_m for _, along_m, _ in section.boreholes]
    named = _have_room(axes, from_right, section.distance_m[-1], _BOREHOLE_NAME_ROOM_IN)
    lines = []
    for (name, along_m, depth_m), is_named in zip(section.boreholes, named):
        foot_m = _elevation_at(section, along_m, depth_m)
        head_m = foot_m + depth_m
        lines += axes.plot([along_m, along_m], [head_m, foot_m], color=theme.ink, lw=2, marker="_", ms=7, zorder=7)
        if is_named:
            text = style.literal(name, longest=12)
            axes.annotate(
                text, (along_m, head_m), xytext=(3, -9), textcoords="offset points", fontsize=6.5, color=theme.ink
            )
    return [(lines[0], "Borehole")] if lines else []


def _height_axis(axes: Axes, section: Section) -> None:
    """Label the vertical axis as elevation or, where the ground's is unknown, as depth."""
    if section.ground_m is None:
        axes.set_ylabel("Depth (m)")
        axes.yaxis.set_major_formatter(lambda height, _: f"{0 - height:g}")  # plain negation would give "-0"
    else:
        axes.set_ylabel("Elevation (m)")


def _draw_velocities(figure: Figure, axes: Axes, section: Section, theme: Theme) -> None:
    """Draw Vs in colours that span the soil's values. Faster rock is grey."""
    from matplotlib.colors import LogNorm

    vs, depth_m = section.vs, section.vs_depth_m
    if vs is None or depth_m is None or not np.isfinite(section.surface_m - depth_m).any():
        _explain(axes, "No Vs profiles along this line.", theme)
        return
    soil_vs, rock_vs = vs[:, :-1], vs[:, -1]
    floor_m = np.nanmin(section.surface_m - depth_m) - 0.15 * np.nanmax(depth_m)
    levels_m = np.linspace(floor_m, np.nanmax(section.surface_m), 240)
    colours = style.colour_map("viridis_r")
    colours.set_over(_FAST_ROCK_COLOUR)
    mesh = axes.pcolormesh(
        section.distance_m,
        levels_m,
        np.ma.masked_invalid(section.vs_at(levels_m).T),
        cmap=colours,
        norm=LogNorm(np.nanmin(soil_vs) / 1.02, np.nanmax(soil_vs) * 1.1),
        shading="nearest",
        rasterized=True,
    )
    axes.plot(section.distance_m, section.surface_m, color=theme.ink, lw=1)
    axes.set(xlim=(0, section.distance_m[-1]), ylim=(levels_m[0], levels_m[-1] + 0.04 * np.ptp(levels_m)))
    _height_axis(axes, section)
    style.colour_bar(figure, axes, mesh, "Vs (m/s)", theme)
    slowest, fastest = np.nanquantile(rock_vs, [0, 1]).round(-1)
    text = f"Bedrock {slowest:.0f} to {fastest:.0f} m/s"
    axes.text(0.01, 0.04, text, transform=axes.transAxes, fontsize=7.5, color=theme.ink)


def _draw_curves(
    figure: Figure, axes: Axes, section: Section, elevations_m: tuple[float, float] | None, theme: Theme
) -> None:
    """Draw H/V in colours under a dashed line along the peak: between two elevations if given, else by frequency."""
    if not np.isfinite(section.hv).any():
        _explain(axes, "No stored H/V curves within the corridor.", theme)
        return
    if elevations_m is None:
        levels = section.frequency_hz
        hv = section.hv
        peak = section.f0_hz
    else:
        levels = np.linspace(*elevations_m, 200)
        hv = section.migrated(levels)
        peak = section.surface_m - section.depth_m
    mesh = axes.pcolormesh(
        section.distance_m,
        levels,
        np.ma.masked_invalid(hv.T),
        cmap="viridis",
        vmin=0,
        vmax=max(style.LOWEST_HV_TOP, float(np.nanquantile(section.hv, 0.995))),
        shading="nearest",
        rasterized=True,
    )
    axes.plot(section.distance_m, peak, color="white", lw=0.9, ls="--")
    if elevations_m is None:
        style.log_axis(axes, "y", levels[0], levels[-1], "Frequency (Hz)")
    else:
        axes.set_ylim(elevations_m)
        _height_axis(axes, section)
    axes.set_xlim(0, section.distance_m[-1])
    style.colour_bar(figure, axes, mesh, "H/V", theme)
