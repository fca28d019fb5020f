"""Simulated microtremors as files, and the fit of R_F as plain numbers."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..feedback import Feedback
from ..files import staged_file
from ..formats.miniseed import write_miniseed
from ..formats.model import Curve, Record
from ..formats.site import decode_site, describe, load_files
from ..ground.profile import Profile
from ..settings import Settings
from ..spectra.prepare import prepare
from ..tables.references import Found
from ..tables.table import Table, tidy
from .fitting import RF_VALUES, RfFit
from .microtremor import Setup, Simulator, orbit_ratio


def write_simulation(
    profile: Profile, rf: float, seed: int, setup: Setup, path: Path, feedback: Feedback | None = None
) -> dict[str, float]:
    """Write one synthetic record as miniSEED, and return its Love and Rayleigh shares in percent, and uh/uv."""
    simulator = Simulator(profile, setup, feedback)
    trial = simulator.trial(seed)
    with staged_file(path) as staging:
        write_miniseed(trial.record(rf), staging, "SYNTH")
    love = simulator.love_percent(rf)
    return {
        "rf": rf,
        "seed": seed,
        "love_percent": love,
        "rayleigh_percent": 100 - love,
        "uh_uv": orbit_ratio(trial.displacement(rf)),
    }


def read_record(files: Found, settings: Settings) -> Record:
    """Read and prepare a record, for a job that a ready curve cannot serve."""
    loaded = load_files(files.paths, files.listed)
    source = decode_site(loaded, settings)
    if isinstance(source, Curve):
        raise InputError(f"{describe(loaded)}: this is a curve, and the record itself is needed.")
    return prepare(source, settings)


def misfit_table(fit: RfFit) -> Table:
    """Tabulate the total misfit and its four parts, with a row for each value of R_F."""
    rows = []
    for rf, total, (spectrum, hv, phase, orbit) in zip(RF_VALUES, fit.total, fit.misfits):
        row = {"rf": rf, "misfit": total, "spectrum": spectrum, "hv": hv, "phase": phase, "orbit": orbit}
        rows.append({name: tidy(value) for name, value in row.items()})
    return Table.of("misfits", rows)
