"""ObsPy's readers, each called by name: its own detection would unpickle a file."""

from __future__ import annotations

import io
import tempfile
import threading
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from ..arrays import RealArray
from ..errors import InputError, require
from .components import component_named
from .model import Trace

if TYPE_CHECKING:
    from obspy import Trace as ObspyTrace

# ObsPy's C libraries log through process-wide callbacks, and crash when two threads are inside at once.
OBSPY_LOCK = threading.Lock()

_NOT_GROUND_MOTION = "MCEDK"  # SEED's instrument codes of mass positions, logs and the like
_QUOTED_LETTERS = 160  # of a library's own error message


def obspy_traces(data: bytes, obspy_format: str, title: str, from_file: bool = False) -> list[ObspyTrace]:
    """Decode data into ObsPy's own traces. ``title`` names the format in messages.

    Some of its readers take only a file's name. For those, ``from_file`` writes the data to a temporary one.
    """
    if from_file:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "record")
            path.write_bytes(data)
            items, _ = _read(str(path), obspy_format, title)
    else:
        items, _ = _read(data, obspy_format, title)
    return items


def read_with_obspy(source: bytes | str | BinaryIO, obspy_format: str, title: str) -> list[Trace]:
    """Read data, a file's name or an open file into hvmap's traces. ``title`` names the format in messages."""
    items, n_failed = _read(source, obspy_format, title)
    return [trace_of(item, n_failed) for item in items]


def _read(source: bytes | str | BinaryIO, obspy_format: str, title: str) -> tuple[list[ObspyTrace], int]:
    """Read the traces that hold numbers, and count the records that failed their checksum."""
    if isinstance(source, bytes):
        source = io.BytesIO(source)
    with OBSPY_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        obspy = require("obspy", f"read {title} files")
        try:
            stream = obspy.read(source, format=obspy_format, check_compression=False)
        except Exception as error:  # ObsPy raises bare Exception, among many others
            raise damaged_data(title, error) from error
    n_failed = sum("integrity check" in str(warning.message) for warning in caught)
    return [item for item in stream if item.data.dtype.kind in "if"], n_failed


def damaged_data(title: str, error: Exception) -> InputError:
    """Make the error for data that a library could not decode, with the start of its reason on one line."""
    reason = " ".join(str(error).split())
    return InputError(f"damaged {title} data ({reason[:_QUOTED_LETTERS]}).")


def trace_of(item: ObspyTrace, n_failed: int = 0) -> Trace:
    """Turn one of ObsPy's traces into one of hvmap's."""
    return seed_trace(
        station=item.stats.station,
        location=item.stats.location,
        channel=item.stats.channel,
        samples=item.data,
        rate_hz=float(item.stats.sampling_rate),
        start_s=item.stats.starttime.timestamp,
        n_failed=n_failed,
    )


def seed_trace(
    *, station: str, location: str, channel: str, samples: RealArray, rate_hz: float, start_s: float, n_failed: int
) -> Trace:
    """Make a trace from SEED's codes. ``n_failed`` counts the file's records that failed their checksum."""
    code = channel.upper()
    band_and_instrument = code[:2] if len(code) == 3 else "  "
    return Trace(
        channel=".".join(part for part in (location, channel) if part),
        samples=samples,
        rate_hz=rate_hz,
        start_s=start_s,
        component=component_named(code) or _component_by_last_letter(code),
        station=station,
        sensor=band_and_instrument + location,
        damage=f"{n_failed} record(s) failed their checksum" if n_failed else "",
    )


def _component_by_last_letter(code: str) -> str:
    """Read the component of an unusual three-letter code. There, U and V are oblique axes, and not the vertical."""
    if len(code) != 3 or code[1] in _NOT_GROUND_MOTION or code[2] in "UV":
        return ""
    return component_named(code[2])
