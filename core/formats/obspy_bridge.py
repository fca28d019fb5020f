"""ObsPy's readers, each called by name: its own detection would unpickle a file."""

from __future__ import annotations

import io
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any

from ..arrays import FloatArray
from ..errors import InputError, require
from .components import component_named
from .model import Trace

# ObsPy's C libraries log through process-wide callbacks, and crash when two threads are inside at once.
OBSPY_LOCK = threading.Lock()


def obspy_stream(source: Any, obspy_format: str, title: str, from_file: bool = False) -> tuple[list[Any], int]:
    """ObsPy's traces, and how many records failed their checksum. Some of its readers take only a file's name."""
    if from_file:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "record").write_bytes(source)
            return obspy_stream(str(Path(folder, "record")), obspy_format, title)
    with OBSPY_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        obspy = require("obspy", f"read {title} files")
        try:
            source = io.BytesIO(source) if isinstance(source, bytes) else source
            stream = obspy.read(source, format=obspy_format, check_compression=False)
        except Exception as error:  # ObsPy raises bare Exception, among many others
            raise InputError(f"damaged {title} data ({' '.join(str(error).split())[:160]}).") from error
    failed = sum("integrity check" in str(warning.message) for warning in caught)
    return [item for item in stream if item.data.dtype.kind in "if"], failed


def read_with_obspy(source: Any, obspy_format: str, title: str) -> list[Trace]:
    """The same, as hvmap's traces."""
    items, failed = obspy_stream(source, obspy_format, title)
    return [trace_of(item, failed) for item in items]


def trace_of(item: Any, failed: int = 0) -> Trace:
    stats = item.stats
    timing = float(stats.sampling_rate), stats.starttime.timestamp
    return seed_trace(stats.station, stats.location, stats.channel, item.data, *timing, failed)


def seed_trace(
    station: str, location: str, channel: str, samples: FloatArray, rate_hz: float, start_s: float, failed: int = 0
) -> Trace:
    """A trace with SEED's codes. ``failed`` counts the file's records that failed their checksum."""
    code = channel.upper()
    named = component_named(code)
    # The second letter of a three-letter code is the instrument: mass positions and logs are no ground motion.
    if not named and len(code) == 3 and code[1] not in "MCEDK":
        named = component_named(code[2]) if code[2] not in "UV" else ""
    return Trace(
        channel=".".join(part for part in (location, channel) if part),
        samples=samples,
        rate_hz=rate_hz,
        start_s=start_s,
        component=named,
        station=station,
        sensor=f"{code[:2] if len(code) == 3 else '  '}{location}",
        damage=f"{failed} record(s) failed their checksum" if failed else "",
    )
