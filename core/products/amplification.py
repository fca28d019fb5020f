"""The amplification estimate of every site."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields import AMPLIFICATION_FIELDS
from ..files import staged_folder
from ..geo.gis import Gis
from ..ground.amplification import CAVEAT, Amplification, estimate_amplification
from ..ground.profile import Profile
from ..settings import Settings
from ..steps.interpolate import fit_field, map_field
from ..tables.roles import site_names
from ..tables.table import Row, Table, tidy
from ..tables.write import write_rows


def site_amplification(row: Row, settings: Settings, layers: Profile | None = None) -> Amplification | None:
    """For a row with hvmap's fields; None if it has no peak."""
    f0, a0, depth, vs = (row.get(name) for name in ("f0", "a0", "depth", "vs"))
    return estimate_amplification(f0, a0, depth, vs, settings, layers) if f0 and a0 and depth and vs else None


def frequency_field(frequency_hz: float) -> str:
    """The name of the field that holds the amplification at a frequency.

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
    """The table with each site's peak amplification and that at some frequencies, and the estimates themselves."""
    feedback, names = feedback or Feedback(), ("f0", "a0", "depth", "vs")
    if missing := [name for name in names if name not in table.columns]:
        raise InputError(
            f"{table.name} has no field {missing[0]}. Use the sites of a survey, or of 'Estimate depth and Vs'."
        )
    feedback.warn(CAVEAT)
    chosen = {frequency_field(frequency): frequency for frequency in frequencies_hz}
    rows: list[Row] = []
    estimates = []
    for index, values in enumerate(zip(*(table.numbers(name)[0] for name in names))):
        feedback.progress(index / len(table))
        try:
            estimate = site_amplification(
                {name: value for name, value in zip(names, values) if value > 0}, settings, layers
            )
        except InputError as error:
            feedback.warn(f"{table.where(index)}: {error}")
            estimate = None
        estimates.append(estimate)
        rows.append(
            {
                "amp": estimate.peak,
                "amp_f": estimate.peak_hz,
                **dict(zip(chosen, estimate.spectrum(np.array(list(chosen.values()))))),
            }
            if estimate
            else {}
        )
    fields = [*(field.name for field in AMPLIFICATION_FIELDS), *chosen]
    return table.with_columns(fields, rows, replacing="amp_f" in table.columns), estimates


def write_amplification(
    table: Table,
    estimates: Sequence[Amplification | None],
    frequencies_hz: Sequence[float],
    settings: Settings,
    gis: Gis,
    folder: Path,
    feedback: Feedback,
) -> list[Path]:
    """All spectra as one CSV file, and maps of the peak and the chosen frequencies, whose paths it returns."""
    frequency, maps = np.geomspace(0.1, 20, 200), []
    with staged_folder(folder) as staging:
        spectra = (
            [name, *map(tidy, estimate.spectrum(frequency))]
            for name, estimate in zip(site_names(table), estimates)
            if estimate
        )
        write_rows(staging / "amplification.csv", ["site", *(f"{value:.4g}" for value in frequency)], spectra)
        for name, at in {
            "amp": "peak",
            **{frequency_field(value): f"{value:g} Hz" for value in frequencies_hz},
        }.items():
            try:
                pair = map_field(
                    fit_field(table, name, settings, gis, feedback=feedback), settings, gis, None, feedback
                )
            except InputError as error:
                feedback.warn(f"No map of {name}: {error}")
                continue
            pair[0].metadata.update(QUANTITY=f"Amplification of the incident wave, {at} (preliminary)", CAVEAT=CAVEAT)
            for raster in pair:
                gis.write_raster(raster, staging / f"{raster.metadata['HVMAP']}.tif")
            maps.append(folder / f"{name}.tif")
    return maps
