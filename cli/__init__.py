"""The command line. It imports little before it has read its options, so that ``--help`` answers at once."""

from __future__ import annotations

import importlib
import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from ..core.errors import HvmapError, SettingError
from ..core.settings import Settings, read_settings, split_assignment
from .parser import build_parser

_INTERRUPTED = 130  # as a shell reports Ctrl+C


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 when done, even if some sites failed; 1 for unusable input; and 2 for wrong usage."""
    options = build_parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # sites run side by side, and its idle threads would spin
    try:
        _carry_out(options)
    except HvmapError as error:
        print(f"hvmap: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingError) else 1
    except KeyboardInterrupt:
        print("hvmap: cancelled. Earlier results are unchanged.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # whoever read the output has stopped, and Python must not flush to them at its exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _carry_out(options: Namespace) -> None:
    """Call the command's function. The settings that the user has stated are also left in ``options.overrides``."""
    options.overrides = read_settings(options.settings) if options.settings else {}
    options.overrides.update(map(split_assignment, options.set))
    # Settings that go over a survey's stored ones need not make sense over the defaults.
    settings = Settings() if options.over_stored else Settings().updated(options.overrides)

    from .console import Console

    module, _, function = options.handler.partition(".")
    with Console(options) as console:
        command = getattr(importlib.import_module(f".{module}", __package__), function)
        command(options, settings, console)
