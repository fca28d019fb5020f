"""Which channel is vertical, north and east."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase

from ..errors import InputError
from ..settings import Settings
from .model import OVERRULES, Trace
from .sensors import Components, turned_upright

COMPONENT_NAMES = {"Z": "vertical", "N": "north", "E": "east"}
_WORDS = {
    "Z": "Z V U UD UP VT VER VERT VERTICAL UPDOWN DOWN DWN VERTICALE VERTIKAL DÜŞEY 上下 垂直",
    "N": "N NS Y NORTH NORTHSOUTH H1 NORTE NORD UTARA KUZEY 南北",
    "E": "E EW X EAST EASTWEST H2 ESTE EST LESTE EO TIMUR DOĞU 東西 东西",
}
_COMPONENT_OF = {word: component for component, words in _WORDS.items() for word in words.split()}
_SEED_CHANNEL = r"[BCDEFGHS][HLNP][ZNE]"  # band, instrument and component
_ORDER_SYNONYMS = {"V": "Z", "U": "Z", "Y": "N", "1": "N", "X": "E", "2": "E"}
_HORIZONTAL_ENDINGS = (("1", "2"), ("2", "3"), ("R", "T"), ("L", "T"))  # of the channels taken for N and E


def component_named(label: str) -> str:
    """Read Z, N or E from a column title or channel name. The result is empty if it does not say.

    >>> [component_named(name) for name in ("U-D", "ns [mm/s]", "acc_x", "BHZ", "ch1")]
    ['Z', 'N', 'E', 'Z', '']
    """
    without_unit = re.sub(r"[(\[].*", "", label.upper())
    words = re.findall(r"[^\W_]+", without_unit)
    run_together = "".join(words)
    if run_together in _COMPONENT_OF:
        return _COMPONENT_OF[run_together]
    found = {_component_of_word(word) for word in words} - {""}
    return found.pop() if len(found) == 1 else ""


def _component_of_word(word: str) -> str:
    if re.fullmatch(_SEED_CHANNEL, word):
        return word[2]
    return _COMPONENT_OF.get(word, "")


def component_in_file_name(name: str) -> str:
    """Find the component that the last telling word of a file name gives, as in ``site4_z.sac``."""
    without_folder = re.split(r"[\\/]", name.upper())[-1]
    for word in reversed(re.findall(r"[A-Z]+", without_folder)):
        component = _component_of_word(word)
        if component:
            return component
    return ""


def horizontal_nearest(azimuth_deg: float) -> str:
    """Name the horizontal, N or E, that an axis is nearer to, whichever way it points."""
    return "E" if 45 <= azimuth_deg % 180 < 135 else "N"


def order_letters(settings: Settings) -> list[str]:
    """Read ``component_order`` as a list of Z, N, E, T (for time) and - (for a channel that is not used)."""
    order = settings.component_order.upper()
    words = re.findall("[^, ]+", order) if re.search("[, ]", order) else list(order)
    return [_ORDER_SYNONYMS.get(word[0], word[0]) for word in words]


def mapping_of(traces: list[Trace]) -> str:
    """Say in words which channel is which component."""
    names = {trace.component: trace.full_name for trace in traces}
    return ", ".join(f"{name} = {names[name] or 'the only column'}" for name in "ZNE" if name in names)


def choose_components(traces: list[Trace], settings: Settings) -> tuple[Components, list[str]]:
    """Choose the traces of one sensor, and give them by component, with notes on what was done or left out."""
    traces = _selected(traces, settings.use_channels)
    traces, notes = turned_upright(traces, settings)
    candidates, is_complete = _one_sensor(traces)
    labelled, order_notes = _in_stated_order(candidates, settings, is_complete)
    notes += order_notes

    components = {}
    for name in "ZNE":
        found = [trace for trace in labelled if trace.component == name]
        if found:
            components[name] = found
    if not is_complete:
        _refuse_rival_channels(components)
    if "N" not in components and "E" not in components:
        raise InputError("there is only a vertical component. H/V needs the horizontals too: list their files.")

    used = {trace.full_name for found in components.values() for trace in found}
    unused = sorted(_channels(traces) - used)
    if unused:
        notes.append(f"Channels not used: {', '.join(unused[:6])}.")
    return components, notes


def _channels(traces: list[Trace]) -> set[str]:
    return {trace.full_name for trace in traces}


def _selected(traces: list[Trace], use_channels: str) -> list[Trace]:
    """Keep the traces whose full name ends, from a dot on, like one of the user's patterns."""
    patterns = re.findall(r"[^,;\s]+", use_channels.upper())
    if not patterns:
        return traces

    def is_wanted(trace: Trace) -> bool:
        return any(fnmatchcase(f".{trace.full_name.upper()}", f"*.{pattern}") for pattern in patterns)

    kept = [trace for trace in traces if is_wanted(trace)]
    if not kept:
        present = ", ".join(sorted(_channels(traces))[:12])
        raise InputError(f"no channel matches use_channels={use_channels}. The channels are {present}.")
    return kept


def _one_sensor(traces: list[Trace]) -> tuple[list[Trace], bool]:
    """Find the sensor that has all three components, and say whether there is one. If not, all traces are kept."""
    by_sensor: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for trace in traces:
        by_sensor[trace.station, trace.sensor].append(trace)
    groups = [_with_horizontals_named(group) for group in by_sensor.values()]
    complete = [group for group in groups if {trace.component for trace in group} >= set("ZNE")]
    if not complete:
        return _with_horizontals_named([trace for group in groups for trace in group]), False
    # One sensor stored at several rates, as HH and BH, differs only in the first letter of its channels.
    if len({(group[0].station, group[0].sensor[1:]) for group in complete}) > 1:
        names = ", ".join(group[0].full_name for group in complete[:6])
        raise InputError(f"there are several sensors ({names}). Choose one with the setting use_channels.")
    return max(complete, key=lambda group: group[0].rate_hz), True


def _with_horizontals_named(traces: list[Trace]) -> list[Trace]:
    """Take channels that end in 1 and 2 (or R and T) for the two horizontals, if they stand beside a known vertical."""
    if {trace.component for trace in traces} != {"Z", ""}:
        return traces
    endings = {trace.channel[-1:].upper() for trace in traces if not trace.component}
    for north, east in _HORIZONTAL_ENDINGS:
        if endings == {north, east}:
            named = {north: "N", east: "E"}
            return [replace(trace, component=trace.component or named[trace.channel[-1].upper()]) for trace in traces]
    return traces


def _refuse_rival_channels(components: Components) -> None:
    for name, found in components.items():
        channels = sorted(_channels(found))
        if len(channels) > 1:
            raise InputError(
                f"several channels are {COMPONENT_NAMES[name]} ({', '.join(channels[:6])}). "
                "Choose with the setting use_channels."
            )


def _in_stated_order(traces: list[Trace], settings: Settings, is_complete: bool) -> tuple[list[Trace], list[str]]:
    """Apply ``component_order``, and give a note on what that did."""
    letters = [letter for letter in order_letters(settings) if letter != "T"]
    files_name_components = is_complete or all(trace.component for trace in traces)
    if not files_name_components:
        labelled = _labelled(traces, letters, settings)
        return labelled, [f"By component_order: {mapping_of(labelled)}."]

    letter_in_file = {trace.full_name: trace.component or "-" for trace in traces}
    if not letters or letters == list(letter_in_file.values()):
        return traces, []
    if len(letters) != len(letter_in_file):  # it may still fit if the unused channels are not counted
        letters = [letter for letter in letters if letter != "-"]
        traces = [trace for trace in traces if trace.component]
    if len(letters) != len(_channels(traces)):
        return traces, [f"component_order={settings.component_order} does not fit the channels, and was not used."]
    labelled = _labelled(traces, letters, settings)
    if mapping_of(labelled) == mapping_of(traces):
        return traces, []
    return labelled, [f"By component_order, which {OVERRULES}: {mapping_of(labelled)}."]


def _labelled(traces: list[Trace], letters: list[str], settings: Settings) -> list[Trace]:
    """Give each channel the component of its letter. Refuse letters that do not fit the channels."""
    channels = _channels_in_order(traces)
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
    component_of = {channel: "" if letter == "-" else letter for channel, letter in zip(channels, letters)}
    return [replace(trace, component=component_of[trace.full_name]) for trace in traces]


def _channels_in_order(traces: list[Trace]) -> list[str]:
    """List the channels as ``component_order`` counts them.

    Columns keep their order. That in which a logger stores its channels is chance, so those are sorted.
    """
    channels = list({trace.full_name: trace for trace in traces}.values())
    if not channels[0].in_columns:
        if all(trace.component for trace in channels):
            channels.sort(key=lambda trace: "ZNE".index(trace.component))
        elif all(trace.station or trace.sensor.strip() for trace in channels):
            channels.sort(key=lambda trace: _with_padded_numbers(trace.full_name))
    return [trace.full_name for trace in channels]


def _with_padded_numbers(name: str) -> str:
    """Pad the numbers in a name with zeros, so that 2 is sorted before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
