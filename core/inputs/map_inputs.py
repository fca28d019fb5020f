"""The inputs of results that have no copies of them: those of format 1, and layers made from format 2.

Such results say only what their maps were made with, in the fact ``map_inputs``.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..tables.table import Table
from .copies import InputCopies
from .kinds import raster_copy
from .origin import InputCopy, Origin, RasterFile, candidates
from .stored import Stored, restored_shape


def copies_from_map_inputs(stored: Stored, folder: Path, plane: str) -> InputCopies:
    """Make copies of what the fact holds. Its boreholes lie on the sites' map plane, whose CRS is ``plane``."""

    def raster(places: list[str]) -> InputCopy[RasterFile]:
        return raster_copy(Origin(candidates(places, folder), followed=True))

    copies = InputCopies()
    if holes := stored.get("boreholes"):
        rows = [{"name": hole["name"], "depth": hole["depth_m"]} for hole in holes]
        xy = np.array([(hole["x"], hole["y"]) for hole in holes])
        copies = copies.with_copies("boreholes", [InputCopy(Table.of("boreholes", rows, xy=xy, crs=plane))])
    if dem := stored.get("dem"):
        copies = copies.with_copies("dem", [raster(dem)])
    if covariates := stored.get("covariates"):
        copies = copies.with_copies("covariates", [raster(places) for places in covariates])
    if boundary := stored.get("boundary"):
        shapes = [restored_shape(geojson) for geojson in boundary["shapes"]]
        table = Table.of("boundary", [{} for _ in shapes], shapes=shapes, crs=boundary["crs"])
        copies = copies.with_copies("boundary", [InputCopy(table)])
    return copies
