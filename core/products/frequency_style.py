"""The Italian frequency map: sites coloured by their class of frequency, and sized by their amplitude."""

from __future__ import annotations

from bisect import bisect_left
from html import escape
from typing import NamedTuple

from ..plots.style import class_colour

LIMITS_HZ = (0.5, 0.9, 1.5, 2, 3, 4, 5, 6, 8, 10, 20)  # the upper limit of each class but the last

# These are QGIS expressions. They convert the fields, since those of a CSV file are text.
_FREQUENCY = """to_real(nullif(to_string("fr"), ''))"""
_SIZE_MM = 'if("fr" IS NULL, 2.5, scale_linear(coalesce(to_real("ar"), 2), 1, 8, 2, 7))'


class _Rule(NamedTuple):
    """An entry of the legend, and the QGIS expression that chooses its sites."""

    expression: str
    label: str
    colour: str


def colour_of(f0_hz: float | None) -> str:
    """Give the colour of a frequency's class, from red for low to blue for high, or white without a peak."""
    if not f0_hz:
        return "#ffffff"
    class_count = len(LIMITS_HZ) + 1
    return class_colour(class_count - bisect_left(LIMITS_HZ, f0_hz), class_count)


def frequency_qml() -> str:
    """Build a QGIS style for a layer with the fields ``fr`` and ``ar``."""
    rules = _rules()
    lines = ['<qgis version="3.22.0" styleCategories="Symbology"><renderer-v2 type="RuleRenderer"><rules key="all">']
    lines += [_rule_xml(number, rule) for number, rule in enumerate(rules)]
    lines.append("</rules><symbols>")
    lines += [_symbol_xml(number, rule.colour) for number, rule in enumerate(rules)]
    lines.append("</symbols></renderer-v2></qgis>\n")
    return "\n".join(lines)


def _rules() -> list[_Rule]:
    rules = [_Rule(f"{_FREQUENCY} IS NULL", "nessun picco", colour_of(None))]
    for low, high in zip((0, *LIMITS_HZ), LIMITS_HZ):
        expression = f"{_FREQUENCY} > {low} AND {_FREQUENCY} <= {high}"
        rules.append(_Rule(expression, f"{low:g} - {high:g} Hz", colour_of(high)))
    highest = LIMITS_HZ[-1]
    rules.append(_Rule(f"{_FREQUENCY} > {highest}", f"> {highest} Hz", colour_of(2 * highest)))
    return rules


def _rule_xml(number: int, rule: _Rule) -> str:
    return (
        f'<rule key="class{number}" symbol="{number}" filter="{escape(rule.expression)}" label="{escape(rule.label)}"/>'
    )


def _symbol_xml(number: int, colour: str) -> str:
    """Describe a circle of a colour, whose size follows the amplitude."""
    look = _options(name="circle", color=colour, outline_color="#222222", size="3", size_unit="MM")
    size = _options(active="true", expression=_SIZE_MM, type="3")
    return (
        f'<symbol type="marker" name="{number}"><layer class="SimpleMarker" enabled="1">'
        f'<Option type="Map">{look}</Option>'
        '<data_defined_properties><Option type="Map"><Option type="Map" name="properties">'
        f'<Option type="Map" name="size">{size}</Option>'
        "</Option></Option></data_defined_properties>"
        "</layer></symbol>"
    )


def _options(**values: str) -> str:
    return "".join(f'<Option type="QString" name="{name}" value="{escape(value)}"/>' for name, value in values.items())
