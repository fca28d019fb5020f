"""What the field data's authors report: Geopsy's settings, and each record's peak in Hz."""

from hvmap.core.settings import Settings

GEOPSY = Settings(window_length=59.99, fmin=0.3, fmax=40, n_frequencies=2048, horizontal="quadratic", rejection="none")
REFERENCES = {
    "chicago/*03.*": 2.59, "chicago/*05.*": 3.01, "chicago/*06.*": 3.46, "chicago/*07.*": 2.98, "chicago/*08.*": 3.12,
    "chicago/*09.*": 3.05, "chicago/*11.*": 4.23, "mexico/*staA*": 0.92, "geopsy-reference/*C50.mini*": 0.7076,
    "geopsy-reference/*C150.mini*": 0.7282, "formats/cityshark/*202": 0.83, "formats/saf/*": 12.46,
    "formats/seg2/*.seg2": 14.04, "formats/mseed/st002*": 1.16,
}  # fmt: skip
