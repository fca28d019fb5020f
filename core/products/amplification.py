"""The amplification estimate of every site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields import AMPLIFICATION_FIELDS, SiteRecord, field_names
from ..files import staged_folder
from ..geo.gis import Gis
from ..ground.amplification import CAVEAT, Amplification, estimate_amplification
from ..ground.profile import Profile
from ..settings import Settings
from ..steps.interpolate import fit_field, map_field
from ..tables.roles import site_names
from ..tables.table import Row, Table, tidy
from ..tables.write import write_rows

_NEEDED_FIELDS = ("f0", "a0", "depth", "vs")
_SPECTRUM_HZ = np.geomspace(0.1, 20, 200)  # the columns of amplification.csv


def site_amplification(row: Row, settings: Settings, layers: Profile | None = None) -> Amplification | None:
    """Estimate the amplification of a row with hvmap's fields, or give None if it has no peak or no depth."""
    site = SiteRecord.of(row)
    if not (site.f0 and site.a0 and site.depth and site.vs):
        return None
    return estimate_amplification(site.f0, site.a0, site.depth, site.vs, settings, layers)


def frequency_field(frequency_hz: float) -> str:
    """Name the field that holds the amplification at a frequency.

    >>> frequency_field(0.25), frequency_field(2.0)
    ('amp_0p25', 'amp_2')
    """
    return f"amp_{frequency_hz:.3g}".replace(".", "p")


def add_amplification(
    table: Table,
    settings: Settings,
    frequencies_hz: Sequence[float] = (),
    layers: Profile | None = None,
    feedback: Feedback | None = None,
) -> tuple[Table, list[Amplification | None]]:
    """Add each site's peak amplification, and that at some frequencies. Return the table and the estimates."""
    feedback = feedback or Feedback()
    for name in _NEEDED_FIELDS:
        if name not in table.columns:
            raise InputError(
                f"{table.name} has no field {name}. Use the sites of a survey, or of 'Estimate depth and Vs'."
            )
    feedback.warn(CAVEAT)
    estimates = list(_estimates(table, settings, layers, feedback))
    chosen_hz = {frequency_field(frequency): frequency for frequency in frequencies_hz}
    rows = [_cells(estimate, chosen_hz) if estimate else {} for estimate in estimates]
    names = [*field_names(AMPLIFICATION_FIELDS), *chosen_hz]
    return table.with_columns(names, rows, replacing="amp_f" in table.columns), estimates


def _estimates(
    table: Table, settings: Settings, layers: Profile | None, feedback: Feedback
) -> Iterator[Amplification | None]:
    """Estimate each row's amplification. A row whose values are refused gets a warning, and None."""
    columns = {name: table.numbers(name)[0] for name in _NEEDED_FIELDS}
    for index in range(len(table)):
        feedback.progress(index / len(table))
        row = {name: values[index] for name, values in columns.items() if values[index] > 0}
        try:
            estimate = site_amplification(row, settings, layers)
        except InputError as error:
            feedback.warn(f"{table.where(index)}: {error}")
            estimate = None
        yield estimate


def _cells(estimate: Amplification, chosen_hz: dict[str, float]) -> Row:
    """Give a site's new fields. ``chosen_hz`` holds the frequency of each further field, by its name."""
    cells = {"amp": estimate.peak, "amp_f": estimate.peak_hz}
    spectrum = estimate.spectrum(np.array(list(chosen_hz.values())))
    cells.update(zip(chosen_hz, spectrum))
    return cells


def write_amplification(
    table: Table,
    estimates: Sequence[Amplification | None],
    frequencies_hz: Sequence[float],
    settings: Settings,
    gis: Gis,
    folder: Path,
    feedback: Feedback,
) -> list[Path]:
    """Write all spectra as one CSV file, and maps of the peak and the chosen frequencies. Return the maps' paths."""
    titles = {"amp": "peak"}
    for frequency in frequencies_hz:
        titles[frequency_field(frequency)] = f"{frequency:g} Hz"
    paths = []
    with staged_folder(folder) as staging:
        _write_spectra(staging / "amplification.csv", site_names(table), estimates)
        for name, title in titles.items():
            try:
                fitted = fit_field(table, name, settings, gis, feedback=feedback)
                amplification, uncertainty = map_field(fitted, settings, gis, feedback=feedback)
            except InputError as error:
                feedback.warn(f"No map of {name}: {error}")
                continue
            quantity = f"Amplification of the incident wave, {title} (preliminary)"
            amplification.metadata.update(QUANTITY=quantity, CAVEAT=CAVEAT)
            for raster in (amplification, uncertainty):
                gis.write_raster(raster, staging / f"{raster.metadata['HVMAP']}.tif")
            paths.append(folder / f"{name}.tif")
    return paths


def _write_spectra(path: Path, names: Sequence[str], estimates: Sequence[Amplification | None]) -> None:
    """Write a row for each site that has an estimate, with a column for each frequency."""
    header = ["site", *(f"{frequency:.4g}" for frequency in _SPECTRUM_HZ)]
    rows = ([name, *map(tidy, estimate.spectrum(_SPECTRUM_HZ))] for name, estimate in zip(names, estimates) if estimate)
    write_rows(path, header, rows)
