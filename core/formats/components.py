"""Which channel is vertical, north and east."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase

from ..errors import InputError
from ..settings import Settings
from .model import OVERRULES, Trace
from .sensors import turned_upright

COMPONENT_NAMES = {"Z": "vertical", "N": "north", "E": "east"}
_WORDS = {
    "Z": "Z V U UD UP VT VER VERT VERTICAL UPDOWN DOWN DWN VERTICALE VERTIKAL DÜŞEY 上下 垂直",
    "N": "N NS Y NORTH NORTHSOUTH H1 NORTE NORD UTARA KUZEY 南北",
    "E": "E EW X EAST EASTWEST H2 ESTE EST LESTE EO TIMUR DOĞU 東西 东西",
}
_COMPONENT_OF = {word: component for component, words in _WORDS.items() for word in words.split()}


def component_named(label: str) -> str:
    """Z, N or E from a column title or channel name, or empty if it does not say.

    >>> [component_named(name) for name in ("U-D", "ns [mm/s]", "acc_x", "BHZ", "ch1")]
    ['Z', 'N', 'E', 'Z', '']
    """
    bare = re.sub(r"[(\[].*", "", label.upper())
    words = re.findall(r"[^\W_]+", bare)
    if "".join(words) in _COMPONENT_OF:
        return _COMPONENT_OF["".join(words)]
    found = {_COMPONENT_OF.get(word) or _seed_component(word) for word in words} - {""}
    return found.pop() if len(found) == 1 else ""


def _seed_component(code: str) -> str:
    return code[2] if re.fullmatch(r"[BCDEFGHS][HLNP][ZNE]", code) else ""


def component_in_file_name(name: str) -> str:
    """The component that the last telling word of a file name gives, as in ``site4_z.sac``."""
    words = re.findall(r"[A-Z]+", re.split(r"[\\/]", name)[-1].upper())
    return next(filter(None, (_COMPONENT_OF.get(word) or _seed_component(word) for word in reversed(words))), "")


def order_letters(settings: Settings) -> list[str]:
    """``component_order`` as a list of Z, N, E, T and -."""
    same = {"V": "Z", "U": "Z", "Y": "N", "1": "N", "X": "E", "2": "E"}
    order = settings.component_order.upper()
    words = re.findall("[^, ]+", order) if re.search("[, ]", order) else list(order)
    return [same.get(word[0], word[0]) for word in words]


def choose_components(traces: list[Trace], settings: Settings) -> tuple[dict[str, list[Trace]], list[str]]:
    """The traces of one sensor by component, and notes on what was left out."""
    traces = _selected(traces, settings.use_channels)
    traces, notes = turned_upright(traces, settings)
    sensors: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for trace in traces:
        sensors[trace.station, trace.sensor].append(trace)
    groups = [_numbered_horizontals(group) for group in sensors.values()]
    complete = [group for group in groups if {trace.component for trace in group} >= set("ZNE")]
    # One sensor stored at several rates, as HH and BH, differs only in the first letter of its channels.
    if len({(group[0].station, group[0].sensor[1:]) for group in complete}) > 1:
        names = ", ".join(group[0].full_name for group in complete[:6])
        raise InputError(f"there are several sensors ({names}). Choose one with the setting use_channels.")
    if complete:
        stated = max(complete, key=lambda group: group[0].rate_hz)
    else:
        stated = _numbered_horizontals([trace for group in groups for trace in group])
    chosen, note = _labelled(stated, settings, bool(complete))
    notes += filter(None, [note])
    by_component = {name: [trace for trace in chosen if trace.component == name] for name in "ZNE"}
    by_component = {name: found for name, found in by_component.items() if found}
    for name, found in by_component.items():
        if not complete and len(names_found := sorted({trace.full_name for trace in found})) > 1:
            raise InputError(
                f"several channels are {COMPONENT_NAMES[name]} ({', '.join(names_found[:6])}). "
                "Choose with the setting use_channels."
            )
    if set(by_component) <= {"Z"}:
        raise InputError("there is only a vertical component. H/V needs the horizontals too: list their files.")
    used = {trace.full_name for found in by_component.values() for trace in found}
    unused = sorted({trace.full_name for trace in traces} - used)
    return by_component, notes + [f"Channels not used: {', '.join(unused[:6])}."] * bool(unused)


def _selected(traces: list[Trace], patterns: str) -> list[Trace]:
    wanted = re.findall(r"[^,;\s]+", patterns.upper())
    if not wanted:
        return traces
    kept = [
        trace
        for trace in traces
        if any(fnmatchcase(f".{trace.full_name.upper()}", f"*.{pattern}") for pattern in wanted)
    ]
    if not kept:
        present = ", ".join(sorted({trace.full_name for trace in traces})[:12])
        raise InputError(f"no channel matches use_channels={patterns}. The channels are {present}.")
    return kept


def _numbered_horizontals(traces: list[Trace]) -> list[Trace]:
    """Beside a known vertical, channels ending in 1 and 2 (or R and T) are the two horizontals."""
    if {trace.component for trace in traces} != {"Z", ""}:
        return traces
    endings = {trace.channel[-1:].upper() for trace in traces if not trace.component}
    for pair in ("12", "23", "RT", "LT"):
        if endings == set(pair):
            named = dict(zip(pair, "NE"))
            return [replace(t, component=t.component or named[t.channel[-1].upper()]) for t in traces]
    return traces


def mapping_of(traces: list[Trace]) -> str:
    """Which channel is which component, in words."""
    names = {trace.component: trace.full_name for trace in traces}
    return ", ".join(f"{name} = {names[name] or 'the only column'}" for name in "ZNE" if name in names)


def _in_order(traces: list[Trace]) -> list[str]:
    """The channels as ``component_order`` counts them. The order in which a logger stores its channels is chance."""
    first = list({trace.full_name: trace for trace in traces}.values())
    if all(trace.component for trace in first) and not first[0].in_columns:
        first.sort(key=lambda trace: "ZNE".index(trace.component))
    elif all(trace.station or trace.sensor.strip() for trace in first) and not first[0].in_columns:
        first.sort(key=lambda trace: re.sub(r"\d+", lambda digits: digits[0].zfill(9), trace.full_name))
    return [trace.full_name for trace in first]


def _labelled(traces: list[Trace], settings: Settings, complete: bool) -> tuple[list[Trace], str]:
    """With ``component_order`` applied, and a note on what that did."""
    letters = [letter for letter in order_letters(settings) if letter != "T"]
    if known := complete or all(trace.component for trace in traces):
        if not letters or letters == list({t.full_name: t.component or "-" for t in traces}.values()):
            return traces, ""
        if len(letters) != len({trace.full_name for trace in traces}):
            letters = [letter for letter in letters if letter != "-"]
            traces = [trace for trace in traces if trace.component]
        if len(letters) != len({trace.full_name for trace in traces}):
            return traces, f"component_order={settings.component_order} does not fit the channels, and was not used."
    channels = _in_order(traces)
    listed = ", ".join(channels[:8])
    if len(channels) == 1 and len(letters) != 1:
        raise InputError(f"there is only one channel ({listed}). H/V needs a vertical and the horizontals.")
    if not letters:
        few = "there are only two channels, and " if len(channels) == 2 else ""
        raise InputError(
            f"{few}nothing says which channel is vertical, north or east ({listed}). "
            "Give their order with the setting component_order, such as ZNE."
        )
    if len(letters) != len(channels):
        raise InputError(
            f"component_order={settings.component_order} does not fit the {len(channels)} channels ({listed})."
        )
    named = dict(zip(channels, letters))
    labelled = [replace(trace, component=named[trace.full_name].strip("-")) for trace in traces]
    if known and mapping_of(labelled) == mapping_of(traces):
        return traces, ""
    return labelled, f"By component_order{f', which {OVERRULES}' * known}: {mapping_of(labelled)}."
