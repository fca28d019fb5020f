"""The report's account of the methods, their limits, and the settings that were used."""

from __future__ import annotations

from collections.abc import Iterator

from ..geo.gis import Gis, read_raster
from ..ground.laws import law_from
from ..settings import SPECS, Settings
from ..steps.law import LAW_SETTINGS
from ..storage.facts import MapFacts
from ..survey.results import Results
from .parts import Block, Grid, Heading, Paragraph

_LIMITS = (
    "Limits. H/V gives the resonance frequency of roughly level layers over a strong contrast. Its amplitude is "
    "not the amplification of an earthquake. The depth is that of the contrast, which need not be the geological "
    "bedrock, and is only as good as its law. Nothing smaller than the site spacing is resolved."
)


def method_blocks(results: Results, gis: Gis) -> Iterator[Block]:
    """Say how the curves and the maps were made, and list the settings."""
    yield Heading("Methods, settings and limits", new_page=True)
    if _has_curves(results):
        yield Paragraph(_how_curves_were_made(results.settings))
    if isinstance(results.facts.maps, MapFacts):
        yield Paragraph(_how_maps_were_made(results.facts.maps, results.settings))
    yield Paragraph(_LIMITS)
    rows = [
        [SPECS[name].label, name, _setting_text(name, value)]
        for name, value in _settings_used(results, gis).items()
        if value is not None and value != ""
    ]
    yield Grid(["Setting", "Name", "Value"], rows, widths=[3, 2, 3])


def _has_curves(results: Results) -> bool:
    return any(results.sites.values("hv_key"))


def _how_curves_were_made(settings: Settings) -> str:
    return (
        "Each record was cut into windows, which were detrended, tapered and transformed. The horizontals were "
        f"combined ({settings.horizontal}), both spectra smoothed ({settings.smoothing}, "
        f"{settings.smoothing_bandwidth:g}), and their ratio averaged ({settings.averaging}) over the windows "
        f"that passed rejection ({settings.rejection}). "
        f"Ready curves were used as given. The peak was chosen by the {settings.picker} picker between "
        f"{settings.peak_fmin:g} and {settings.peak_fmax:g} Hz, and judged by the SESAME (2004) criteria."
    )


def _how_maps_were_made(maps: MapFacts, settings: Settings) -> str:
    return (
        f"The f0 map is {maps.method}, those of {settings.min_quality} quality or better. "
        f"Its variogram: {maps.variogram}. Depth and Vs follow from it cell by cell. "
        f"Cells over {maps.reach_m:.0f} m from a site, or nearer to a site without a peak, are blank."
    )


def _settings_used(results: Results, gis: Gis) -> dict[str, object]:
    """Collect the settings that had an effect, with what was chosen where they were automatic."""
    settings = results.settings
    lengths_s = _window_lengths_s(results)
    values: dict[str, object] = settings.of_stages(*_stages_run(results, has_records=bool(lengths_s)))

    if results.facts.scheme:
        values["site_classes"] = results.facts.scheme
    if results.law != law_from(settings):  # a calibration or a law file has taken the place of these settings
        for name in LAW_SETTINGS:
            if name != "depth_law":
                values.pop(name, None)
    values["depth_law"] = str(results.law)
    if lengths_s:
        shortest, longest = f"{min(lengths_s):.3g}", f"{max(lengths_s):.3g}"
        values["window_length"] = f"{shortest} s" if shortest == longest else f"{shortest} to {longest} s"
        values["bandwidth"] = settings.smoothing_bandwidth
    if path := results.raster_path("f0"):
        values["cell_size"] = float(read_raster(gis, path).grid.cell)
    return values


def _window_lengths_s(results: Results) -> set[float]:
    """Find the window lengths of the sites that were read from records."""
    lengths_s = set()
    for index in range(len(results.sites)):
        site = results.site(index)
        if site and site.measurement.windows:
            lengths_s.add(site.measurement.windows.length_s)
    return lengths_s


def _stages_run(results: Results, has_records: bool) -> list[str]:
    """List the stages of the settings that this survey went through."""
    stages = ["ground", "maps", "products"]
    if has_records:
        stages += ["reading", "spectra"]
    if _has_curves(results):
        stages.append("peaks")
    if results.facts.calibration:
        stages.append("calibration")
    if results.facts.scheme:
        stages.append("inversion")
    return stages


def _setting_text(name: str, value: object) -> str:
    return f"{value:g} {SPECS[name].unit}" if isinstance(value, float) else str(value)
