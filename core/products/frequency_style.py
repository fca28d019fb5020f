"""The Italian frequency map: sites coloured by their class of frequency, and sized by their amplitude."""

from __future__ import annotations

from bisect import bisect_left
from html import escape

from ..plots.style import class_colour

LIMITS_HZ = (0.5, 0.9, 1.5, 2, 3, 4, 5, 6, 8, 10, 20)  # each class's upper one
_SIZE = 'if("fr" IS NULL, 2.5, scale_linear(coalesce(to_real("ar"), 2), 1, 8, 2, 7))'


def colour_of(f0_hz: float | None) -> str:
    """White without a peak."""
    count = len(LIMITS_HZ) + 1
    return class_colour(count - bisect_left(LIMITS_HZ, f0_hz), count) if f0_hz else "#ffffff"


def frequency_qml() -> str:
    """A QGIS style for a layer with the fields ``fr`` and ``ar``."""
    fr = """to_real(nullif(to_string("fr"), ''))"""  # a CSV file's fields are text
    classes = [(f"{fr} IS NULL", "nessun picco", colour_of(None))]
    for low, high in zip((0, *LIMITS_HZ), LIMITS_HZ):
        classes.append((f"{fr} > {low} AND {fr} <= {high}", f"{low:g} - {high:g} Hz", colour_of(high)))
    classes.append((f"{fr} > {LIMITS_HZ[-1]}", f"> {LIMITS_HZ[-1]} Hz", colour_of(2 * LIMITS_HZ[-1])))
    size = _options(active="true", expression=_SIZE, type="3").replace(
        '<Option type="Map">', '<Option type="Map" name="size">'
    )
    sized = f'<Option type="Map"><Option type="Map" name="properties">{size}</Option></Option>'
    rules, symbols = [], []
    for number, (test, label, colour) in enumerate(classes):
        rules.append(f'<rule key="class{number}" symbol="{number}" filter="{escape(test)}" label="{escape(label)}"/>')
        look = _options(name="circle", color=colour, outline_color="#222222", size="3", size_unit="MM")
        symbols.append(
            f'<symbol type="marker" name="{number}"><layer class="SimpleMarker" enabled="1">{look}'
            f"<data_defined_properties>{sized}</data_defined_properties></layer></symbol>"
        )
    return "\n".join(
        [
            '<qgis version="3.22.0" styleCategories="Symbology"><renderer-v2 type="RuleRenderer"><rules key="all">',
            *rules,
            "</rules><symbols>",
            *symbols,
            "</symbols></renderer-v2></qgis>\n",
        ]
    )


def _options(**values: str) -> str:
    items = "".join(f'<Option type="QString" name="{name}" value="{escape(value)}"/>' for name, value in values.items())
    return f'<Option type="Map">{items}</Option>'
