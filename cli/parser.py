"""The commands and their options. Those of a survey's inputs follow from the list of inputs."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..core import __version__
from ..core.inputs.declared import INPUTS, SITES, inputs_for_inversion
from ..core.inputs.spec import Column, InputSpec, Kind

Parser = argparse.ArgumentParser
Commands = Any  # what add_subparsers returns, whose class is private

_FILE_OF_KIND = {
    Kind.POINTS: "TABLE",
    Kind.TABLE: "TABLE",
    Kind.POLYGONS: "POLYGONS",
    Kind.LINES: "LINES",
    Kind.RASTER: "RASTER",
    Kind.LAW: "LAW.json",
}


def build_parser() -> Parser:
    """Make the parser. Each command names the function in this package that carries it out, as its ``handler``."""
    parser = Parser(
        prog="hvmap", description="H/V microzonation: from ambient vibration records to maps of f0, depth and Vs."
    )
    parser.add_argument("--version", action="version", version=f"hvmap {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_survey_commands(commands)
    _add_invert(commands)
    _add_map(commands)
    _add_calibrate(commands)
    _add_commands_on_results(commands)
    _add_ground_commands(commands)
    _command(commands, "settings", "survey.list_settings", "list every setting with its value")
    return parser


def _command(
    commands: Commands, name: str, handler: str, summary: str, output: str = "", required: bool = True
) -> Parser:
    """Add a command with the options that all have. ``output`` says what ``-o`` takes, if it has that."""
    description = f"{summary[0].upper()}{summary[1:]}."
    sub: Parser = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
    sub.set_defaults(handler=handler, over_stored=False)
    if output:
        sub.add_argument("-o", "--output", type=Path, required=required, metavar=output, help="where to write")
    sub.add_argument("--settings", metavar="FILE", help="a settings file, such as the one that a run writes")
    sub.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting; see 'hvmap settings'"
    )
    sub.add_argument("--json", action="store_true", help="print the result as one JSON object")
    sub.add_argument("-q", "--quiet", action="store_true", help="no progress bar or log; warnings are still shown")
    return sub


def _command_on_results(commands: Commands, name: str, handler: str, summary: str, output: str = "") -> Parser:
    sub = _command(commands, name, handler, summary, output)
    sub.add_argument("results", type=Path, metavar="DIR", help="the folder of a run")
    return sub


def _add_survey_commands(commands: Commands) -> None:
    sub = _command(commands, "demo", "survey.demo", "write a synthetic survey and its true depths, then run it")
    sub.add_argument("folder", type=Path, metavar="DIR")
    sub.add_argument("--seed", type=_count, default=0)

    summary = "the main job: peaks, depths and maps for a site table or a folder"
    sub = _command(commands, "run", "survey.run", summary, "DIR")
    sub.add_argument(
        "sites", type=Path, metavar="SITES", help="CSV, xlsx, GeoPackage, Shapefile, GeoJSON, GPX, KML, or a folder"
    )
    _add_all_inputs(sub)
    _add_running_options(sub)

    summary = "redo what is out of date, with the inputs that a run had"
    sub = _command_on_results(commands, "update", "survey.update", summary)
    sub.set_defaults(over_stored=True)
    sub.add_argument("--add", type=Path, action="append", default=[], metavar="SITES", help="more sites, as for 'run'")
    for flag, value, meaning in (
        ("--pick", "SITE=HZ", "set a site's f0"),
        ("--no-peak", "SITE", "mark a site as having no peak"),
        ("--exclude", "SITE", "leave a site out of the calibration and the maps"),
        ("--accept", "SITE", "confirm a site's result"),
        ("--auto", "SITE", "take back every decision on a site"),
        ("--site", "SITE", "apply --set and --forget to this site alone"),
    ):
        sub.add_argument(flag, action="append", default=[], metavar=value, help=meaning)
    sub.add_argument("--dry-run", action="store_true", help="only say what is out of date")
    _add_all_inputs(sub)
    _add_running_options(sub)

    sub = _command(commands, "check", "survey.check", "show what a run would make of its inputs, and every doubt")
    sub.add_argument("sites", type=Path, metavar="SITES", help="as for 'run'")
    _add_all_inputs(sub)

    sub = _command(commands, "site", "survey.site", "one site, from its record or curve", "FIGURE", required=False)
    sub.add_argument("files", nargs="+", metavar="FILE")


def _add_invert(commands: Commands) -> None:
    summary = "Vs profiles, Vs30 and site classes, for one site or for a survey"
    sub = _command(commands, "invert", "inversion.invert", summary, "FILE", required=False)
    sub.set_defaults(over_stored=True)
    sub.add_argument("files", nargs="+", metavar="FILE|DIR", help="one site's record or curve, or the folder of a run")
    one = sub.add_argument_group("one site; -o takes a figure, or the profile as CSV")
    one.add_argument("--depth", type=_positive, metavar="M", help="the drilled depth to bedrock")
    one.add_argument("--vs", type=_positive, metavar="M/S", help="the soil's known travel-time average Vs")
    one.add_argument("--dispersion", type=Path, metavar="FILE", help="Rayleigh phase velocity against frequency")
    one.add_argument("--f0", type=_positive, metavar="HZ", help="the bedrock's peak, in place of the automatic pick")
    survey = sub.add_argument_group("a survey, which remembers these; one site also takes --law and --classes")
    survey.add_argument("--crs", default="", help="CRS of the tables' coordinates, if not that of the sites")
    _add_inputs(survey, inputs_for_inversion())


def _add_map(commands: Commands) -> None:
    sub = _command(commands, "map", "maps.interpolate", "interpolate a column to a raster, or to other points", "FILE")
    sub.add_argument("points", type=Path, metavar="POINTS")
    sub.add_argument("--field", required=True, metavar="COLUMN")
    sub.add_argument(
        "--covariate", action="append", default=[], metavar="C", help="a raster or, with --at, a column of both tables"
    )
    sub.add_argument("--error", default="", metavar="COLUMN", help="each point's own standard error")
    sub.add_argument("--at", type=Path, metavar="POINTS", help="predict here, and write a table instead of a raster")
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS")
    _add_point_table_options(sub)


def _add_calibrate(commands: Commands) -> None:
    sub = _command(commands, "calibrate", "maps.calibrate", "fit a depth law to boreholes", "LAW.json", required=False)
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
    _add_point_table_options(sub)


def _add_commands_on_results(commands: Commands) -> None:
    sub = _command_on_results(commands, "section", "results.section", "cross-sections along lines", "FIGURE")
    sub.add_argument(
        "--line", type=Path, required=True, metavar="LINES", help="a line layer, or a table of a line's vertices"
    )
    sub.add_argument("--crs", default="", help="CRS of the lines, if their file has none")
    sub.add_argument("--corridor", type=_positive, metavar="METRES", help="show sites up to this far from the line")
    sub.add_argument("--dem", type=Path, metavar="RASTER")
    sub.add_argument("--by-depth", action="store_true", help="migrate the H/V curves from frequency to depth")

    sub = _command_on_results(commands, "report", "results.report", "a self-contained HTML or PDF report", "FILE")
    sub.add_argument("--title", default="")
    sub.add_argument("--line", type=Path, metavar="LINES", help="for the sections; by default the survey's long axis")
    sub.add_argument("--crs", default="", help="CRS of the lines, if their file has none")
    sub.add_argument("--no-sheets", action="store_true", help="leave out the page for each site")

    sub = _command_on_results(commands, "zones", "results.zones", "microzones as polygons", "ZONES.gpkg")
    sub.add_argument("--method", choices=("breaks", "clusters"), default="breaks")
    sub.add_argument("--breaks", type=_positive, nargs="+", default=[], metavar="HZ")
    sub.add_argument("--count", type=_count, help="number of zones")
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS")

    summary = "where more sites would help the f0 map most"
    sub = _command_on_results(commands, "nextsites", "results.next_sites", summary, "FILE")
    sub.add_argument("--count", type=_count, default=5)
    sub.add_argument("--boundary", type=Path, metavar="POLYGONS")

    _command_on_results(commands, "exportcurves", "results.export", "write every curve as Geopsy .hv and CSV", "FOLDER")

    sub = _command_on_results(commands, "exportsites", "results.sites", "write the sites for another program", "FILE")
    sub.add_argument("--format", choices=("openquake", "italy", "kmz"), required=True)


def _add_ground_commands(commands: Commands) -> None:
    summary = "transfer functions, H/V and dispersion of a profile"
    sub = _command(commands, "response", "ground.response", summary, "FILE", required=False)
    sub.add_argument("profile", type=Path, metavar="PROFILE")

    sub = _command(commands, "simulate", "ground.simulate", "synthetic microtremors on a profile", "FILE.mseed")
    sub.add_argument("profile", type=Path, metavar="PROFILE")
    sub.add_argument("--rf", type=float, required=True, help="horizontal over vertical force of the sources")
    sub.add_argument("--seed", type=_count, default=0)
    sub.add_argument("--model", choices=("circular", "square"), default="circular")
    sub.add_argument("--duration", type=_positive, default=80.0, metavar="SECONDS")


def _add_all_inputs(sub: Parser) -> None:
    sites = sub.add_argument_group("how to read the sites; a column is given by its title or its number")
    _add_reading_options(sites)
    _add_columns(sites, SITES.columns)
    sites.add_argument("--positions", type=Path, metavar="WAYPOINTS", help="GPX, KML or CSV, for a folder of records")
    _add_inputs(sub.add_argument_group("other inputs, which a survey remembers"), INPUTS.values())


def _add_inputs(group: Any, specs: Iterable[InputSpec]) -> None:
    """Add an option for each input and for each of its columns, under their names in Python."""
    for spec in specs:
        group.add_argument(
            spec.flag,
            dest=spec.name,
            type=Path,
            action="append" if spec.several else "store",
            metavar=_FILE_OF_KIND[spec.kind],
            help=spec.help.replace("%", "%%"),
        )
        _add_columns(group, spec.columns)


def _add_columns(group: Any, columns: Iterable[Column]) -> None:
    for column in columns:
        meaning = f"the column with {column.meaning}".replace("%", "%%")
        group.add_argument(column.flag, dest=column.keyword, default="", metavar="COLUMN", help=meaning)


def _add_reading_options(group: Any) -> None:
    group.add_argument(
        "--crs", default="", help="CRS of the coordinates, such as EPSG:32633, or 'local' for plain metres"
    )
    group.add_argument("--encoding", help="of a text table, where it is not recognised")


def _add_point_table_options(sub: Parser) -> None:
    _add_reading_options(sub)
    _add_columns(sub, [column for column in SITES.columns if column.role in ("x", "y")])


def _add_running_options(sub: Parser) -> None:
    sub.add_argument(
        "--forget", action="append", default=[], metavar="NAME", help="a remembered input or setting, such as boreholes"
    )
    sub.add_argument("--scheduler", metavar="ADDRESS", help="spread the sites over this Dask cluster")


def _positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise argparse.ArgumentTypeError("must be above 0")
    return float(text)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, from 0 up")
    return int(text)
