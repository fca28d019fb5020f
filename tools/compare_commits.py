"""Run the same surveys with two commits, and list every difference in their tables, layers, rasters and figures.

    python tools/compare_commits.py OLD [NEW] [--survey NAME]...

Without NEW, the working tree is compared. The exit status is 1 if anything differs, by however little.
"""

from __future__ import annotations

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import rasterio
from matplotlib.image import imread

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
_SHOWN = 10  # differences in one file

# Each survey is some commands, run one after another in an empty folder. They write to "out".
SURVEYS = {
    "chicago": [["run", f"{DATA}/chicago/sites.csv", "-o", "out"]],
    "brussels-line": [["run", f"{DATA}/brussels-line/HVSR_database_TouretTaxis.csv", "-o", "out"]],
    "demo": [["demo", "out", "--set", "extra_maps=true", "--set", "building_height=12"]],
    "demo-decided": [
        ["demo", "out"],
        ["update", "out", "--pick", "S12=2.4", "--exclude", "S05", "--no-peak", "S20", "--accept", "S07"],
        ["update", "out", "--set", "site_classes=ec8", "--set", "prefer=neighbours"],
    ],
    "brussels-region": [
        ["run", f"{DATA}/brussels-region/survey.csv", "-o", "out", "--f0-column", "f0_ip"],
        ["update", "out", "--set", "depth_law=power", "--set", "depth_a=88.631", "--set", "depth_b=-1.683"],
        ["invert", "out"],
    ],
    "golbasi": [["run", f"{DATA}/golbasi/sites.csv", "-o", "out", "--set", "site_classes=zhao"]],
}


def checked_out(commit: str | None, folder: Path) -> Path:
    """Put a commit's source into a new folder, as the package ``hvmap``. None stands for the working tree."""
    folder.mkdir()
    package = folder / "hvmap"
    if commit is None:
        package.symlink_to(ROOT)
        return folder
    package.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", str(package)], input=archive, check=True)
    return folder


def run_survey(name: str, source: Path) -> Path:
    """Run a survey with the package in ``source``, and return the folder of its results."""
    folder = source / name
    folder.mkdir()
    # The check guards against an installed hvmap, which would be compared with itself.
    program = (
        "import sys, hvmap.cli; "
        "assert hvmap.__file__.startswith(sys.argv[1]), hvmap.__file__; "
        "sys.exit(hvmap.cli.main(sys.argv[2:]))"
    )
    environment = {**os.environ, "PYTHONPATH": str(source)}
    for arguments in SURVEYS[name]:
        command = [sys.executable, "-c", program, str(source), *arguments, "--quiet"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{source.name}, {name}: hvmap {' '.join(arguments)} failed.\n{done.stderr}")
    return folder / "out"


def folder_differences(old: Path, new: Path) -> Iterator[str]:
    """Compare the files at the top of two folders."""
    names = {path.name for folder in (old, new) for path in folder.iterdir() if path.is_file()}
    for name in sorted(names):
        if not ((old / name).exists() and (new / name).exists()):
            yield f"{name}: only one commit writes it"
            continue
        compare = _COMPARISONS.get(Path(name).suffix, _byte_differences)
        found = list(compare(old / name, new / name))
        for difference in found[:_SHOWN]:
            yield f"{name}: {difference}"
        if len(found) > _SHOWN:
            yield f"{name}: {len(found) - _SHOWN} more"


def _row_differences(old: list[dict[str, Any]], new: list[dict[str, Any]]) -> Iterator[str]:
    if [list(row) for row in old] != [list(row) for row in new]:
        yield "the columns or the number of rows differ"
        return
    for number, (old_row, new_row) in enumerate(zip(old, new), 1):
        for column in old_row:
            was = _comparable(column, old_row[column])
            now = _comparable(column, new_row[column])
            if was != now:
                yield f"row {number}, {column}: {was[:200]} became {now[:200]}"


def _comparable(column: str, value: Any) -> str:
    """Give a cell as text. The second half of ``hv_key`` depends on the release's number, and is left out."""
    if column == "hv_key":
        return str(value).partition("-")[0]
    return value.wkb_hex if hasattr(value, "wkb_hex") else repr(value)


def _table_differences(old: Path, new: Path) -> Iterator[str]:
    def rows(path: Path) -> list[dict[str, Any]]:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return _row_differences(rows(old), rows(new))


def _layer_differences(old: Path, new: Path) -> Iterator[str]:
    was = geopandas.read_file(old, engine="pyogrio")
    now = geopandas.read_file(new, engine="pyogrio")
    if was.crs != now.crs:
        yield "the CRS differs"
    yield from _row_differences(was.to_dict("records"), now.to_dict("records"))


def _raster_differences(old: Path, new: Path) -> Iterator[str]:
    with rasterio.open(old) as was, rasterio.open(new) as now:
        yield from _row_differences([was.tags()], [now.tags()])
        if (was.crs, was.transform, was.shape) != (now.crs, now.transform, now.shape):
            yield "the grid differs"
        elif not np.array_equal(was.read(), now.read()):
            change = abs(now.read() - was.read())
            yield f"{np.count_nonzero(change)} cell(s) differ, by at most {change.max():.3g}"


def _figure_differences(old: Path, new: Path) -> Iterator[str]:
    if not np.array_equal(imread(old), imread(new)):
        yield "the pixels differ"


def _byte_differences(old: Path, new: Path) -> Iterator[str]:
    if old.read_bytes() != new.read_bytes():
        yield "the bytes differ"


_COMPARISONS = {
    ".csv": _table_differences,
    ".gpkg": _layer_differences,
    ".tif": _raster_differences,
    ".png": _figure_differences,
}


def main() -> int:
    """Print a line for each survey, and one under it for each difference."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("old", metavar="OLD")
    parser.add_argument("new", metavar="NEW", nargs="?")
    parser.add_argument("--survey", action="append", choices=SURVEYS, help="by default, all")
    options = parser.parse_args()
    status = 0
    with tempfile.TemporaryDirectory() as scratch:
        old_source = checked_out(options.old, Path(scratch, "old"))
        new_source = checked_out(options.new, Path(scratch, "new"))
        for name in options.survey or SURVEYS:
            old = run_survey(name, old_source)
            new = run_survey(name, new_source)
            differences = list(folder_differences(old, new))
            files = sum(path.is_file() for path in new.iterdir())
            print(f"{name}: {'DIFFERENT' if differences else 'the same'}, in {files} files", flush=True)
            for difference in differences:
                print(f"    {difference}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
