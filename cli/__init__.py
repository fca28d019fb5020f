"""The command line: its options, and its exit status. It imports little, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core import __version__
from ..core.errors import HvmapError, SettingError
from ..core.settings import Settings, read_settings, split_assignment

Parser = argparse.ArgumentParser


def build_parser() -> Parser:
    """Each command names the function in this package that carries it out."""
    parser = Parser(
        prog="hvmap", description="H/V microzonation: from ambient vibration records to maps of f0, depth and Vs."
    )
    parser.add_argument("--version", action="version", version=f"hvmap {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str, output: str = "", required: bool = True) -> Parser:
        sub = commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
        )
        sub.set_defaults(handler=handler)
        if output:
            sub.add_argument("-o", "--output", type=Path, required=required, metavar=output, help="where to write")
        sub.add_argument("--settings", metavar="FILE", help="a settings file, such as the one that a run writes")
        sub.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting; see 'hvmap settings'"
        )
        sub.add_argument("--json", action="store_true", help="print the result as one JSON object")
        sub.add_argument("-q", "--quiet", action="store_true", help="no progress bar or log; warnings are still shown")
        return sub

    sub = command("demo", "survey.demo", "write a synthetic survey and its true depths, then run it")
    sub.add_argument("folder", type=Path, metavar="DIR")
    sub.add_argument("--seed", type=_count, default=0)
    sub = command("run", "survey.run", "the main job: peaks, depths and maps for a site table or a folder", "DIR")
    sub.add_argument(
        "sites", type=Path, metavar="SITES", help="CSV, xlsx, GeoPackage, Shapefile, GeoJSON, GPX, KML, or a folder"
    )
    _survey_options(sub)
    sub = _on_results(command("update", "survey.update", "redo what is out of date, with the inputs that a run had"))
    _update_options(sub)
    _survey_options(sub)
    sub = command("check", "survey.check", "show what a run would make of its inputs, and every doubt")
    sub.add_argument("sites", type=Path, metavar="SITES", help="as for 'run'")
    _site_options(sub)
    sub = command("site", "survey.site", "one site, from its record or curve", "FIGURE", required=False)
    sub.add_argument("files", nargs="+", metavar="FILE")
    summary = "Vs profiles, Vs30 and site classes, for one site or for a survey"
    _invert_options(command("invert", "inversion.invert", summary, "FILE", required=False))
    _map_options(command("map", "maps.interpolate", "interpolate a column to a raster, or to other points", "FILE"))
    _calibrate_options(
        command("calibrate", "maps.calibrate", "fit a depth law to boreholes", "LAW.json", required=False)
    )

    sub = _on_results(command("section", "results.section", "cross-sections along lines", "FIGURE"))
    sub.add_argument(
        "--line", type=Path, required=True, metavar="LINES", help="a line layer, or a table of a line's vertices"
    )
    sub.add_argument("--crs", default="", help="CRS of the lines, if their file has none")
    sub.add_argument("--corridor", type=_positive, metavar="METRES", help="show sites up to this far from the line")
    sub.add_argument("--dem", type=Path, metavar="RASTER")
    sub.add_argument("--by-depth", action="store_true", help="migrate the H/V curves from frequency to depth")
    sub = _on_results(command("report", "results.report", "a self-contained HTML or PDF report", "FILE"))
    sub.add_argument("--title", default="")
    sub.add_argument("--line", type=Path, metavar="LINES", help="for the sections; by default the survey's long axis")
    sub.add_argument("--crs", default="", help="CRS of the lines, if their file has none")
    sub.add_argument("--no-sheets", action="store_true", help="leave out the page for each site")
    sub = _on_results(command("zones", "results.zones", "microzones as polygons", "ZONES.gpkg"))
    sub.add_argument("--method", choices=("breaks", "clusters"), default="breaks")
    sub.add_argument("--breaks", type=_positive, nargs="+", default=[], metavar="HZ")
    sub.add_argument("--count", type=_count, help="number of zones")
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS")
    sub = _on_results(command("nextsites", "results.next_sites", "where more sites would help the f0 map most", "FILE"))
    sub.add_argument("--count", type=_count, default=5)
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS")
    _on_results(command("exportcurves", "results.export", "write every curve as Geopsy .hv and CSV", "FOLDER"))
    sub = _on_results(command("exportsites", "results.sites", "write the sites for another program", "FILE"))
    sub.add_argument("--format", choices=("openquake", "italy", "kmz"), required=True)

    sub = command(
        "response", "ground.response", "transfer functions, H/V and dispersion of a profile", "FILE", required=False
    )
    sub.add_argument("profile", type=Path, metavar="PROFILE")
    sub = command("simulate", "ground.simulate", "synthetic microtremors on a profile", "FILE.mseed")
    sub.add_argument("profile", type=Path, metavar="PROFILE")
    sub.add_argument("--rf", type=float, required=True, help="horizontal over vertical force of the sources")
    sub.add_argument("--seed", type=_count, default=0)
    sub.add_argument("--model", choices=("circular", "square"), default="circular")
    sub.add_argument("--duration", type=_positive, default=80.0, metavar="SECONDS")
    command("settings", "survey.list_settings", "list every setting with its value")
    return parser


def _positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise argparse.ArgumentTypeError("must be above 0")
    return float(text)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, from 0 up")
    return int(text)


def _on_results(sub: Parser) -> Parser:
    sub.add_argument("results", type=Path, metavar="DIR", help="the folder of a run")
    return sub


def _table_options(sub: Parser, *roles: str) -> None:
    sub.add_argument(
        "--crs", default="", help="CRS of the coordinates, such as EPSG:32633, or 'local' for plain metres"
    )
    sub.add_argument("--encoding", help="of a text table, where it is not recognised")
    for role in ("x", "y", *roles):
        sub.add_argument(
            f"--{role}-column", default="", metavar="COLUMN", help="its name or number, where it is not recognised"
        )


def _update_options(sub: Parser) -> None:
    sub.set_defaults(over_stored=True)
    sub.add_argument("--add", type=Path, action="append", default=[], metavar="SITES", help="more sites, as for 'run'")
    for flag, value, meaning in (
        ("pick", "SITE=HZ", "set a site's f0"),
        ("no-peak", "SITE", "mark a site as having no peak"),
        ("exclude", "SITE", "leave a site out of the calibration and the maps"),
        ("accept", "SITE", "confirm a site's result"),
        ("auto", "SITE", "take back every decision on a site"),
        ("site", "SITE", "apply --set and --forget to this site alone"),
    ):
        sub.add_argument(f"--{flag}", action="append", default=[], metavar=value, help=meaning)
    sub.add_argument("--dry-run", action="store_true", help="only say what is out of date")


def _invert_options(sub: Parser) -> None:
    sub.set_defaults(over_stored=True)
    sub.add_argument("files", nargs="+", metavar="FILE|DIR", help="one site's record or curve, or the folder of a run")
    one = sub.add_argument_group("one site; -o takes a figure, or the profile as CSV")
    one.add_argument("--depth", type=_positive, metavar="M", help="the drilled depth to bedrock")
    one.add_argument("--vs", type=_positive, metavar="M/S", help="the soil's known travel-time average Vs")
    one.add_argument("--dispersion", type=Path, metavar="FILE", help="Rayleigh phase velocity against frequency")
    one.add_argument("--f0", type=_positive, metavar="HZ", help="the bedrock's peak, in place of the automatic pick")
    sub.add_argument("--law", type=Path, metavar="LAW.json", help="a depth law saved by 'hvmap calibrate'")
    survey = sub.add_argument_group("a survey, which remembers these")
    survey.add_argument("--boreholes", type=Path, metavar="TABLE", help="drilled depths, as for 'run'")
    survey.add_argument("--crs", default="", help="CRS of the tables' coordinates, if not that of the sites")
    _class_options(sub, survey)


def _class_options(sub: Parser, survey: Any) -> None:
    survey.add_argument("--profiles", type=Path, metavar="TABLE", help="measured Vs profiles, for the inversion")
    sub.add_argument("--classes", type=Path, metavar="TABLE", help="your own scheme of site classes")


def _site_options(sub: Parser) -> None:
    _table_options(sub, "id", "file", "f0", "elevation", "a0")
    sub.add_argument("--positions", type=Path, metavar="WAYPOINTS", help="GPX, KML or CSV, for a folder of records")
    sub.add_argument("--error-column", dest="f0_error_column", default="", metavar="COLUMN", help="the error of f0")
    sub.add_argument(
        "--boreholes", type=Path, metavar="TABLE", help="calibrate the depth law on these, and honour them"
    )
    sub.add_argument("--depth-column", default="", metavar="COLUMN", help="of the boreholes")


def _survey_options(sub: Parser) -> None:
    _site_options(sub)
    sub.add_argument("--law", type=Path, metavar="LAW.json", help="a depth law saved by 'hvmap calibrate'")
    sub.add_argument("--unit-column", default="", metavar="COLUMN", help="geological unit, in both boreholes and sites")
    sub.add_argument("--dem", type=Path, metavar="RASTER", help="ground elevation, for bedrock elevation and sections")
    sub.add_argument(
        "--covariate", type=Path, action="append", default=[], metavar="RASTER", help="a raster that helps predict f0"
    )
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS", help="map only inside these")
    sub.add_argument(
        "--forget", action="append", default=[], metavar="NAME", help="a remembered input or setting, such as boreholes"
    )
    _class_options(sub, sub)
    sub.add_argument("--scheduler", metavar="ADDRESS", help="spread the sites over this Dask cluster")


def _map_options(sub: Parser) -> None:
    sub.add_argument("points", type=Path, metavar="POINTS")
    sub.add_argument("--field", required=True, metavar="COLUMN")
    sub.add_argument(
        "--covariate", action="append", default=[], metavar="C", help="a raster or, with --at, a column of both tables"
    )
    sub.add_argument("--error", default="", metavar="COLUMN", help="each point's own standard error")
    sub.add_argument("--at", type=Path, metavar="POINTS", help="predict here, and write a table instead of a raster")
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS")
    _table_options(sub)


def _calibrate_options(sub: Parser) -> None:
    sub.add_argument("table", type=Path, metavar="TABLE", help="boreholes, with f0 or with positions")
    for role, meaning in (
        ("f0", "peak frequency"),
        ("depth", "drilled depth"),
        ("error", "error of f0"),
        ("unit", "geological unit"),
    ):
        sub.add_argument(f"--{role}", f"--{role}-column", default="", metavar="COLUMN", help=meaning)
    sub.add_argument("--sites", type=Path, metavar="DIR", help="take f0 from the nearest site of this run")
    sub.add_argument("--plot", type=Path, metavar="FIGURE")
    _table_options(sub)


def main(arguments: Sequence[str] | None = None) -> int:
    """0 when done, even if some sites failed; 1 for unusable input; 2 for wrong usage."""
    options = build_parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # sites run side by side, and its idle threads would spin
    module, _, function = options.handler.partition(".")
    try:
        values = {
            **(read_settings(options.settings) if options.settings else {}),
            **dict(map(split_assignment, options.set)),
        }
        settings, options.overrides = Settings().updated({} if "over_stored" in options else values), values
        with importlib.import_module(".console", __package__).Console(options) as console:
            getattr(importlib.import_module(f".{module}", __package__), function)(options, settings, console)
    except HvmapError as error:
        print(f"hvmap: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingError) else 1
    except KeyboardInterrupt:
        print("hvmap: cancelled. Earlier results are unchanged.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
