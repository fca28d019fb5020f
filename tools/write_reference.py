"""Write docs/reference.md from the definitions of the settings, fields, flags and depth laws."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from hvmap.core.fields import FIELDS
from hvmap.core.flags import FLAGS, QUALITIES
from hvmap.core.ground.laws import PUBLISHED_LAWS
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

## Settings

Give a setting as `--set name=value`, in a file for `--settings`, or as the Processing parameter of the same name in
capitals. A settings file is the `settings.json` of a run, or lines of `name = value`, as `hvmap settings` prints them.
A column of the site table that is named like a setting of the first three groups, except `sta` and `lta`, changes it
for that site.
"""


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return f"\n{title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def setting_row(name: str, spec: Spec) -> list[str]:
    default = (
        "automatic"
        if spec.default is None
        else f"{spec.default:g}"
        if spec.kind in (int, float)
        else str(spec.default).lower()
    )
    numeric = f"{spec.low:g} to {spec.high:g} {spec.unit}".strip()
    allowed = ", ".join(f"`{choice}`" for choice in spec.choices) or {bool: "true, false", str: "text"}.get(
        spec.kind, numeric
    )
    return [f"`{name}`", default, allowed, f"{spec.label}. {spec.help}"]


def reference() -> str:
    parts = [_INTRODUCTION]
    for stage, title in _STAGES.items():
        rows = [setting_row(name, spec) for name, spec in SPECS.items() if spec.stage == stage]
        parts.append(table(f"### {title}", ["Name", "Default", "Values", "Meaning"], rows))
    parts.append(
        table(
            "## Fields of a site",
            ["Field", "Unit", "Meaning"],
            [[f"`{f.name}`", f.unit, f.meaning] for f in FIELDS.values()],
        )
    )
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
