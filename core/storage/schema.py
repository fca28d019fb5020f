"""The stored format: its tables, and the name under which each kind of value and each of its fields is written.

Stored names never change. A class that is renamed keeps its key here, and a renamed field is listed as
``stored=attribute``. A new field needs a default; anything else needs a new format, and a migration.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..formats.model import Curve, Position
from ..ground.earthquakes import EarthquakeStudy
from ..ground.profile import Profile
from ..ground.response import Transfer
from ..ground.summary import Response
from ..inversion.ensemble import Inversion
from ..inversion.fitting import Fit
from ..peaks.evidence import Peak
from ..peaks.measurement import Measurement, WindowCurves
from ..peaks.sesame import Criterion
from ..peaks.verdict import Edit, Verdict
from ..simulation.fitting import RfFit, Traits
from ..spectra.azimuth import Polarisation
from ..spectra.lines import Line
from ..spectra.waveform import Outline

STORE_FORMAT = 3
SITES_FILE = "sites.gpkg"
SITES_LAYER = "sites"
PREFIX = "gpkgext_hvmap_"  # GDAL and QGIS do not offer tables that start with gpkgext_ as layers
EXTENSION = "hvmap_store"  # under which a GeoPackage lists those tables
EXTENSION_DEFINITION = "Extension Title: hvmap's store of H/V curves and decisions. See docs/results.md in hvmap."

TABLES = {
    "meta": "name TEXT PRIMARY KEY, value TEXT NOT NULL",
    "memory": "name TEXT PRIMARY KEY, value TEXT NOT NULL",
    "sites": "site TEXT PRIMARY KEY, reading TEXT, written TEXT, since TEXT",
    "features": "site TEXT PRIMARY KEY, id INTEGER NOT NULL",
    "decisions": "site TEXT NOT NULL, recording TEXT NOT NULL, edit TEXT NOT NULL, PRIMARY KEY (site, recording)",
    "curves": "key TEXT PRIMARY KEY, source TEXT NOT NULL, settings TEXT NOT NULL, verdict TEXT NOT NULL, "
    "position TEXT NOT NULL, measurement TEXT NOT NULL, arrays BLOB NOT NULL",
    "studies": "recording TEXT NOT NULL, kind TEXT NOT NULL, study TEXT NOT NULL, arrays BLOB NOT NULL, "
    "PRIMARY KEY (recording, kind)",
}


@dataclass(frozen=True)
class Kind:
    """A class that can be stored, with the names of its fields, separated by spaces.

    ``in_steps`` are the fields of ln(H/V) that are stored as 16-bit multiples of ``LOG_HV_STEP``.
    """

    build: type
    fields: str
    in_steps: tuple[str, ...] = ()

    @property
    def attributes(self) -> dict[str, str]:
        """The class's attributes, by the names under which they are stored."""
        return {name.partition("=")[0]: name.rpartition("=")[2] for name in self.fields.split()}


KINDS = {
    "Criterion": Kind(Criterion, "code value relation threshold"),
    "Curve": Kind(Curve, "frequency_hz hv log_std n_windows window_length_s header damage spectra notes"),
    "EarthquakeStudy": Kind(EarthquakeStudy, "ratios s_arrivals_s"),
    "Edit": Kind(Edit, "f0_hz no_peak excluded dropped_s accepted_hz restored_s"),
    "Fit": Kind(Fit, "model rows values f0_error misfit band_hz"),
    "Inversion": Kind(Inversion, "fit members basis"),
    "Line": Kind(Line, "frequency_hz low_hz high_hz damping excess"),
    "Measurement": Kind(
        Measurement,
        "frequency_hz search_hz imported windows picks lowpass phases spectra log_vertical lines polarisation outline "
        "flags notes recording",
    ),
    "Outline": Kind(Outline, "time_s extremes"),
    "Peak": Kind(
        Peak, "frequency_hz amplitude std_hz rise fall width chance stability trough at_third gustiness sesame traits"
    ),
    "Polarisation": Kind(Polarisation, "north east cross"),
    "Position": Kind(Position, "longitude latitude elevation"),
    "Profile": Kind(Profile, "thickness vs vp density q"),
    "Response": Kind(Response, "profile transfer rayleigh love ellipticity diffuse"),
    "RfFit": Kind(RfFit, "observed misfits trials love_percent"),
    "Traits": Kind(Traits, "frequency_hz curves orbit motion"),
    "Transfer": Kind(Transfer, "frequency_hz outcrop within"),
    "Verdict": Kind(
        Verdict,
        "quality reason picked_by f0_hz peak others picks flags notes n_windows header_f0_hz polarisation "
        "automatic_f0_hz interval_hz shares spikes_hz",
    ),
    "WindowCurves": Kind(
        WindowCurves,
        "offsets_s length_s reasons log_hv without_lines log_vertical",
        ("log_hv", "without_lines", "log_vertical"),
    ),
}
