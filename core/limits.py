"""Sizes past which hvmap refuses at once, instead of running out of memory later."""

from __future__ import annotations

from .errors import InputError

MAX_SAMPLES = 300_000_000  # of one site; three channels for 24 hours at 500 Hz are 130 million
MAX_BYTES = 4 * 1024**3  # of one site's files, unpacked
MAX_TABLE_BYTES = 256 * 1024**2
MAX_PACKING_RATIO = 200  # applies past FREE_UNPACKED_BYTES; records pack 2 to 20 times
FREE_UNPACKED_BYTES = 64 * 1024**2
MAX_FILES = 10_000  # of one site
MAX_WINDOWS = 20_000  # of one site
MAX_SITES = 100_000  # of one survey
MAX_CELLS = 25_000_000  # of one map


def check_limit(count: float, limit: int, what: str, advice: str = "") -> None:
    """Refuse a count above its limit.

    >>> check_limit(3, 2, "sites")
    Traceback (most recent call last):
    hvmap.core.errors.InputError: 3 sites are more than the limit of 2.
    """
    if not count <= limit:  # written so that NaN is refused too
        raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}. {advice}".strip())
