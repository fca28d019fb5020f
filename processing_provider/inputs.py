"""An algorithm's input layers as the core's tables and results."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis import core as qgs

from ..core.errors import InputError
from ..core.feedback import Feedback
from ..core.geo.positions import LOCAL, located
from ..core.ground.profile import Profile
from ..core.ground.profile_table import profile_from
from ..core.peaks.verdict import Site
from ..core.products.studies import site_index, tie_study
from ..core.storage.publication import finish_interrupted
from ..core.survey.requests import Request
from ..core.survey.results import Results
from ..core.survey.review import current_results
from ..core.tables.table import Table
from .arguments import Arguments
from .events import events
from .gdal_gis import GIS
from .layers import crs_name, reread_csv, store_for, table_from

_OF_SITES = ("INPUT", "ADD")  # the sources that the field and folder parameters describe


class Inputs:
    """Methods take a parameter's name. ``natives`` keeps the fields and features behind each table."""

    def __init__(self, given: Arguments, home: Path, feedback: Feedback) -> None:
        self._given, self._home, self._feedback = given, home, feedback
        self.natives: dict[str, tuple[Any, list[Any]]] = {}

    def raster(self, name: str) -> Path | None:
        if not self._given.has(name):
            return None
        self._given.inputs.append(self._given.layers[name].path)
        if self._given.inputs[-1] is None:
            raise InputError(f"{name} must be a raster file. Export the layer to GeoTIFF first.")
        return self._given.inputs[-1]

    def table(self, name: str = "INPUT") -> Table:
        source = self._given.read_as("Source", name)
        if source is None:
            raise InputError(self._given.algorithm.invalidSourceError(self._given.parameters, name))
        layer = self._given.layers[name]
        path = layer.path
        self._given.inputs.append(path)
        folder = self._given.file("FOLDER") if name in _OF_SITES else None
        table, features = table_from(
            source, path.name if path else source.sourceName(), folder or (path.parent if path else self._home)
        )
        reread = reread_csv(layer, table)
        self.natives[name] = (source.fields(), features) if reread is None else (qgs.QgsFields(), [])
        return table if reread is None else reread

    def optional_table(self, name: str) -> Table | None:
        return self.table(name) if self._given.has(name) else None

    def points(self, name: str = "INPUT") -> Table:
        """A table with checked positions, from its geometry or its columns."""
        crs = (
            LOCAL
            if self._given.switch("LOCAL_GRID")
            else crs_name(self._given.read_as("Crs", "CRS"))
            if self._given.has("CRS")
            else ""
        )
        return located(self.table(name), GIS, crs, self._given.columns() if name in _OF_SITES else None)

    def results(self, name: str = "INPUT") -> Results:
        table = self.table(name)
        if path := self._given.layers[name].path:
            finish_interrupted(path.parent, self._feedback)
        return current_results(Results.of(table, store_for(path, table), GIS), GIS, self._feedback)

    def is_selection(self, name: str = "INPUT") -> bool:
        """Whether only some of a layer's features are meant."""
        value = self._given.parameters.get(name)
        if not isinstance(value, qgs.QgsProcessingFeatureSourceDefinition):
            return False
        return bool(value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", ""))

    def request(self, sites: Any) -> Request:
        """For a survey: the sites, with the parameters that its run and its update share."""
        given = self._given
        request = Request(
            sites,
            given.setting_values(),
            named=given.columns(),
            boreholes=self.points("BOREHOLES") if given.has("BOREHOLES") else None,
            borehole_columns=given.columns(depth="DEPTH_FIELD", unit="UNIT_FIELD"),
            law=given.file("LAW"),
            dem=self.raster("DEM"),
            covariates=list(filter(None, [self.raster("COVARIATE")])),
            boundary=self.optional_table("BOUNDARY"),
            profiles=self.points("PROFILES") if given.has("PROFILES") else None,
            classes=given.file("CLASSES"),
            forget=given.text("FORGET").replace(",", " ").replace(";", " ").split(),
        )
        return replace(request, protected=[path for path in given.inputs if path and path.is_file()])

    def profile(self, name: str = "PROFILE", needs_q: bool = True) -> Profile:
        return profile_from(self.table(name), self._feedback, needs_q)

    def tied_site(self) -> Site | None:
        """The site that SITES and SITE name."""
        if not self._given.has("SITES"):
            return None
        results = self.results("SITES")
        return results.site(site_index(results, self._tied_name(results)))

    def _tied_name(self, results: Results) -> str:
        return self._given.text("SITE") or (results.names[0] if len(results.names) == 1 else "")

    def tie(self, kind: str, study: Any) -> None:
        """Store a study with that site, if one is named."""
        if self._given.has("SITES"):
            results = self.results("SITES")
            tie_study(results, self._tied_name(results), kind, study)
            self._feedback.info(f"Stored with the site {self._tied_name(results)}, for the dock and the report.")
            events.files_changed.emit(str(results.store.path.parent if results.store else Path()))
