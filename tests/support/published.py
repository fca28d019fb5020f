"""What the field data's authors report: Geopsy's settings, and each record's peak in Hz."""

import numpy as np

from hvmap.core.formats.model import Record
from hvmap.core.settings import Settings

GEOPSY = Settings(window_length=59.99, fmin=0.3, fmax=40, n_frequencies=2048, horizontal="quadratic", rejection="none")
REFERENCES = {
    "chicago/*03.*": 2.59, "chicago/*05.*": 3.01, "chicago/*06.*": 3.46, "chicago/*07.*": 2.98, "chicago/*08.*": 3.12,
    "chicago/*09.*": 3.05, "chicago/*11.*": 4.23, "mexico/*staA*": 0.92, "geopsy-reference/*C50.mini*": 0.7076,
    "geopsy-reference/*C150.mini*": 0.7282, "formats/cityshark/*202": 0.83, "formats/saf/*": 12.46,
    "formats/seg2/*.seg2": 14.04, "formats/mseed/st002*": 1.16,
}  # fmt: skip
# The verdicts of the SESAME (2004) guidelines. None is flat, or no reliable peak.
SESAME = {
    "LTST": 0.7, "LPAS": 0.71, "AUZ": 5.0, "SCA": 7.0, "PT50": 0.5, "TAR": 0.35, "ABM": None, "ROC": None, "CD16": None,
    "GENI": None,
}  # fmt: skip
FERRARA = ("ferrara/*07.asc", "ferrara/*08.asc", "ferrara/*09.asc", "formats/curves/sito_06.asc")
FERRARA_HZ = (0.5, 1.5)
DAILY = {"BS04": 6.39, "BS09": 1.28, "BS10": 3.84}
UNPLUGGED_HZ = 2.56


def agrees(f0, quality, reference):
    """Within 10% of a frequency or inside a range. Where there is no reliable peak, none that a map would use."""
    if reference is None:
        return f0 is None or quality == "poor"
    low, high = reference if isinstance(reference, tuple) else (0.9 * reference, 1.1 * reference)
    return f0 is not None and low <= f0 <= high


def halves(record):
    """Of its longest stretch without a gap."""
    samples = max(record.segments, key=len).samples
    parts = zip(*(np.array_split(samples[component], 2) for component in "ZNE"))
    return [Record.from_arrays(*rows, record.rate_hz) for rows in parts]
