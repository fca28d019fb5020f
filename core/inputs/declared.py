"""The one definition of every input of a survey.

The command line, Processing, the New survey dialog, ``Survey``, the store, ``check`` and the reference page all
follow from this list. QGIS and the command line import it as they start, so it imports nothing heavy.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from .spec import Column, InputSpec, Kind

if TYPE_CHECKING:
    from ..feedback import Feedback
    from ..ground.laws import DepthLaw
    from ..tables.table import Table
    from .origin import RasterFile


def _input(kind: Kind, label: str, help: str, **more: Any) -> Any:
    """Declare an input. ``more`` takes the other attributes of ``InputSpec``."""
    empty = () if more.get("several") else None
    return field(default=empty, metadata={"kind": kind, "label": label, "help": help, **more})


def _check_profiles(table: Table, feedback: Feedback) -> None:
    from ..inversion.anchor_tables import measured_from

    measured_from(table, feedback)


def _check_classes(table: Table, feedback: Feedback) -> None:
    from ..inversion.classes import scheme_from

    scheme_from(table)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A survey's inputs besides its sites, as read. A step gets one by having a keyword parameter of its name.

    The names are those of the options, and are stored, so they never change.
    """

    boreholes: Table | None = _input(
        Kind.POINTS,
        "Boreholes",
        "Drilled depths to bedrock. They calibrate the depth law, and the maps honour them.",
        columns=(
            Column("depth", "Borehole depth", "the drilled depth to bedrock", needed=True, basic=True),
            Column("unit", "Geological unit", "the geological unit, in both boreholes and sites"),
        ),
        also_recognised=("f0",),
        basic=True,
        for_inversion=True,
    )
    law: DepthLaw | None = _input(
        Kind.LAW,
        "Depth law",
        "A depth law saved by a calibration. It takes the place of a fit to the boreholes.",
        for_inversion=True,
    )
    dem: RasterFile | None = _input(
        Kind.RASTER,
        "Ground elevation",
        "A DEM, for bedrock elevation and sections. It is also tried as a covariate.",
    )
    covariates: tuple[RasterFile, ...] = _input(
        Kind.RASTER,
        "Covariate",
        "A raster that helps predict f0.",
        several=True,
        singular="covariate",
    )
    boundary: Table | None = _input(
        Kind.POLYGONS,
        "Boundary",
        "Only the ground inside these polygons is mapped.",
    )
    profiles: Table | None = _input(
        Kind.POINTS,
        "Measured Vs profiles",
        "Downhole or MASW profiles, which anchor the inversion.",
        check=_check_profiles,
        for_inversion=True,
    )
    classes: Table | None = _input(
        Kind.TABLE,
        "Site classes",
        "Your own scheme of site classes. It takes the place of the setting site_classes.",
        check=_check_classes,
        for_inversion=True,
    )


INPUTS = {item.name: InputSpec(name=item.name, **item.metadata) for item in fields(Inputs)}

# A survey may have several tables of sites, which are joined into one before the first step.
SITES = InputSpec(
    name="sites",
    kind=Kind.POINTS,
    label="Sites",
    help="A row for each site, with its files or its f0. A folder of records serves too.",
    columns=(
        Column("id", "Site names", "each site's id"),
        Column("file", "Files", "each site's file", basic=True),
        Column("x", "East", "east or longitude, in a table without geometry"),
        Column("y", "North", "north or latitude, in a table without geometry"),
        Column("f0", "f0", "a known f0, in place of files"),
        Column("elevation", "Elevation", "the ground's elevation"),
        Column("a0", "A0", "the H/V at a known f0"),
        Column("f0_error", "Error of f0", "the error of a known f0", short_name="error"),
    ),
    basic=True,
)


def inputs_for_inversion() -> list[InputSpec]:
    """List the inputs that the command and the algorithm ``invert`` take."""
    return [spec for spec in INPUTS.values() if spec.for_inversion]
