"""Results go to standard output; the progress bar, the log and warnings to standard error."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core.feedback import Feedback


class Console:
    """A context that owns the progress bar, which shows only on a terminal."""

    def __init__(self, options: Namespace) -> None:
        self._as_json, self._quiet = options.json, options.quiet
        layout = "{percentage:3.0f}% {bar} {elapsed}"
        self._bar = tqdm(total=1.0, bar_format=layout, delay=0.5, leave=False, disable=options.quiet or None)
        self.feedback = Feedback(
            self._advance, self._info, lambda text: self._bar.write(f"Warning: {text}", sys.stderr)
        )

    def __enter__(self) -> Console:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def _advance(self, fraction: float) -> None:
        self._bar.update(min(max(fraction - self._bar.n, 0), 1 - self._bar.n))

    def _info(self, text: str) -> None:
        if not self._quiet:
            self._bar.write(text, sys.stderr)

    def result(self, values: dict[str, Any], text: str) -> None:
        """Print the values as JSON if that was asked for, and else the text."""
        self._bar.close()
        encoding = sys.stdout.encoding or "utf-8"
        print(
            json.dumps(_plain(values), allow_nan=False)
            if self._as_json
            else text.encode(encoding, "replace").decode(encoding)
        )


def listing(values: dict[str, Any]) -> str:
    """Names and values, one to a line, without those that are empty."""
    rows = {name: f"{v:.4g}" if isinstance(v, float) else v for name, v in values.items() if v not in (None, "")}
    return "\n".join(f"{name:<{max(map(len, rows)) + 2}}{value}" for name, value in rows.items())


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (np.ndarray, np.generic)):
        return _plain(value.tolist())
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, (str, int)) else str(value)
