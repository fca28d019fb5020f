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
        self._as_json = options.json
        self._quiet = options.quiet
        self._bar = tqdm(
            total=1.0,
            bar_format="{percentage:3.0f}% {bar} {elapsed}",
            delay=0.5,
            leave=False,
            disable=True if options.quiet else None,  # None leaves it to whether there is a terminal
        )
        self.feedback = Feedback(on_progress=self._advance, info=self._info, warn=self._warn)

    def __enter__(self) -> Console:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def _advance(self, fraction: float) -> None:
        self._bar.update(min(max(fraction - self._bar.n, 0), 1 - self._bar.n))

    def _info(self, text: str) -> None:
        if not self._quiet:
            self._bar.write(text, sys.stderr)

    def _warn(self, text: str) -> None:
        self._bar.write(f"Warning: {text}", sys.stderr)

    def result(self, values: dict[str, Any], text: str) -> None:
        """Print the values as JSON if that was asked for, and else the text."""
        self._bar.close()
        if self._as_json:
            print(json.dumps(_plain(values), allow_nan=False))
        else:
            encoding = sys.stdout.encoding or "utf-8"
            print(text.encode(encoding, "replace").decode(encoding))


def listing(values: dict[str, Any]) -> str:
    """List names and values, one to a line, without those that are empty."""
    filled = {name: value for name, value in values.items() if value not in (None, "")}
    width = max(map(len, filled), default=0) + 2
    lines = []
    for name, value in filled.items():
        shown = f"{value:.4g}" if isinstance(value, float) else value
        lines.append(f"{name:<{width}}{shown}")
    return "\n".join(lines)


def _plain(value: Any) -> Any:
    """Convert a value to what JSON can hold. A number that is not finite becomes None."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (np.ndarray, np.generic)):
        return _plain(value.tolist())
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, (str, int)) else str(value)
