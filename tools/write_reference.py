"""Write docs/reference.md from the definitions of the inputs, settings, fields, flags and depth laws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from hvmap.core.fields import FIELDS
from hvmap.core.flags import FLAGS, QUALITIES
from hvmap.core.ground.laws import PUBLISHED_LAWS
from hvmap.core.inputs.declared import INPUTS, SITES
from hvmap.core.inputs.spec import InputSpec
from hvmap.core.settings import SPECS, Spec
from hvmap.core.spectra.rejection import REASONS

TARGET = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
_STAGES = {
    "reading": "Reading",
    "spectra": "Spectra",
    "peaks": "Peaks",
    "ground": "Depth",
    "calibration": "Calibration",
    "maps": "Interpolation",
    "products": "More maps",
    "inversion": "Inversion",
    "amplification": "Amplification",
    "run": "Running",
}
_INTRODUCTION = """# Reference

`make docs` writes this page from the code.
"""
_ABOUT_INPUTS = """## Inputs

A survey remembers these, and follows their files. Each name is also the option in Python, and what `forget` takes."""
_ABOUT_COLUMNS = """### Columns

Name a column by its title or its number, where it is [not recognised](inputs.md)."""
_ABOUT_SETTINGS = """
## Settings

Give a setting as `--set name=value`, in a file for `--settings`, or as the Processing parameter of the same name in
capitals. A settings file is the `settings.json` of a run, or lines of `name = value`, as `hvmap settings` prints them.
A column of the site table that is named like a setting of the first three groups, except `sta` and `lta`, changes it
for that site.
"""


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return f"\n{title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def input_row(spec: InputSpec) -> list[str]:
    kind = f"{spec.kind.value}, or several" if spec.several else spec.kind.value
    return [f"`{spec.name}`", f"`{spec.flag}`", f"`{spec.parameter}`", kind, spec.help]


def input_tables() -> list[str]:
    columns = []
    for spec in (SITES, *INPUTS.values()):
        for column in spec.columns:
            options = [f"`{name}`" for name in (column.keyword, column.flag, column.parameter)]
            columns.append([spec.name, *options, column.meaning])
    return [
        table(
            _ABOUT_INPUTS, ["Name", "Command line", "Processing", "Kind", "Meaning"], map(input_row, INPUTS.values())
        ),
        table(_ABOUT_COLUMNS, ["Input", "Python", "Command line", "Processing", "The column with"], columns),
    ]


def setting_row(name: str, spec: Spec) -> list[str]:
    if spec.default is None:
        default = "automatic"
    elif spec.kind in (int, float):
        default = f"{spec.default:g}"
    else:
        default = str(spec.default).lower()
    if spec.choices:
        allowed = ", ".join(f"`{choice}`" for choice in spec.choices)
    elif spec.kind is bool:
        allowed = "true, false"
    elif spec.kind is str:
        allowed = "text"
    else:
        allowed = f"{spec.low:g} to {spec.high:g} {spec.unit}".strip()
    return [f"`{name}`", default, allowed, f"{spec.label}. {spec.help}"]


def reference() -> str:
    parts = [_INTRODUCTION, *input_tables(), _ABOUT_SETTINGS]
    for stage, title in _STAGES.items():
        rows = [setting_row(name, spec) for name, spec in SPECS.items() if spec.stage == stage]
        parts.append(table(f"### {title}", ["Name", "Default", "Values", "Meaning"], rows))
    fields = [[f"`{field.name}`", field.unit, field.meaning] for field in FIELDS.values()]
    parts.append(table("## Fields of a site", ["Field", "Unit", "Meaning"], fields))
    for title, name, meanings in (
        ("Quality", "Class", QUALITIES),
        ("Flags", "Flag", FLAGS),
        ("Why a window is rejected", "Reason", REASONS),
    ):
        parts.append(table(f"## {title}", [name, "Meaning"], [[f"`{key}`", text] for key, text in meanings.items()]))
    laws = [
        [f"`{name}`", str(law).partition(", ")[2], f"{law.low_hz:g} to {law.high_hz:g}", law.source]
        for name, law in PUBLISHED_LAWS.items()
    ]
    parts.append(
        table("## Published depth laws", ["Name", "Law", "Extrapolated outside (Hz)", "Source and region"], laws)
    )
    return "".join(parts) + "\n[Depth and maps](maps.md#depth-laws) says where the coefficients and ranges come from.\n"


if __name__ == "__main__":
    TARGET.write_text(reference(), encoding="utf-8")
