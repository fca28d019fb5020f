"""How a dialog shows the choices that scripts and settings give by name."""

from __future__ import annotations

_LABELS = {
    "SMOOTHING": {
        "konno-ohmachi": "Konno and Ohmachi",
        "parzen": "Parzen window",
        "hanning": "Hanning window",
        "triangular": "Triangle, in Hz",
        "log-triangular": "Triangle, in decades",
    },
    "HORIZONTAL": {
        "geometric": "Geometric mean",
        "quadratic": "Quadratic mean, as in Geopsy",
        "arithmetic": "Arithmetic mean",
        "vector": "Vector sum",
        "maximum": "The larger one",
        "rotd50": "Median over azimuths (RotD50)",
    },
    "AVERAGING": {"lognormal": "Geometric mean", "arithmetic": "Arithmetic mean", "energy": "Ratio of mean energies"},
    "REJECTION": {"sta-lta": "STA/LTA", "frequency": "By the windows' peak frequencies", "none": "Keep all windows"},
    "PICKER": {
        "lowpass": "Low-pass method",
        "window": "Parzen window method",
        "phase": "Phase method",
        "maximum": "Highest point",
    },
    "PREFER": {
        "evidence": "The best-supported peak",
        "largest": "The tallest",
        "lowest": "The lowest frequency",
        "neighbours": "The one that follows the neighbours",
    },
    "DEPTH_LAW": {
        "sawada": "Sawada and others",
        "sawada-power": "Sawada and others, power law",
        "power": "Your own power law",
        "velocity": "A known Vs",
        "gradient": "A Vs that grows with depth",
        "ibs-von-seht": "Ibs-von Seht",
        "van-noten": "Van Noten",
    },
    "FIT": {"robust": "Robust against outliers", "weighted": "Weighted by the errors of f0"},
    "INTERPOLATION": {"idw": "Inverse distance", "linear": "Linear, on triangles"},
    "SITE_CLASSES": {
        "nehrp": "NEHRP",
        "ec8": "Eurocode 8 (2004)",
        "ntc2018": "NTC 2018 (Italy)",
        "sni": "SNI 1726:2019 (Indonesia)",
        "nch433": "NCh433, draft (Chile)",
        "zhao": "Zhao and others, by period",
        "japan": "Japan, road bridges, by period",
    },
    "FORMAT": {"openquake": "OpenQuake site model", "italy": "Italian table of H/V", "kmz": "KMZ, for Google Earth"},
    "VARIOGRAM": {"matern": "Matérn"},
}
_COMMON_LABELS = {"auto": "Automatic", "false": "No", "true": "Yes"}


def label_of(parameter: str, name: str) -> str:
    """Give the label for one of a parameter's choices. A choice that is not listed is shown by its name, in words."""
    labels = {**_COMMON_LABELS, **_LABELS.get(parameter, {})}
    return labels.get(name, name.replace("-", " ").capitalize())
