"""Choose the sites that an export can hold, and tell the user of the others."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import BoolArray
from ..errors import InputError
from ..feedback import Feedback, some
from ..survey.results import Results


def select_sites(results: Results, tests: Mapping[str, BoolArray], feedback: Feedback) -> list[int]:
    """List the rows that pass all tests, and name each other site in a warning for the first test that it fails.

    A test says which rows pass, and its key is the reason why the others are left out.
    """
    kept = np.ones(len(results.sites), bool)
    for reason, passes in tests.items():
        left_out = [results.names[index] for index in np.flatnonzero(kept & ~passes)]
        if left_out:
            feedback.warn(f"Left out, {reason}: {some(left_out)}.")
        kept &= passes
    if not kept.any():
        raise InputError(f"{results.sites.name}: no site is left to export.")
    return np.flatnonzero(kept).tolist()
