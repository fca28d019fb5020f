"""An algorithm's input layers as the core's tables and results."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core as qgs

from ..core.errors import InputError
from ..core.feedback import Feedback
from ..core.geo.positions import LOCAL, located
from ..core.ground.profile import Profile
from ..core.ground.profile_table import profile_from
from ..core.inputs.declared import INPUTS, SITES
from ..core.inputs.origin import Named, as_columns
from ..core.inputs.spec import InputSpec, Kind
from ..core.peaks.verdict import Site
from ..core.products.studies import site_index, tie_study
from ..core.storage.publication import finish_interrupted
from ..core.survey.deciding import current_results
from ..core.survey.request import Request, columns_by_input
from ..core.survey.results import Results
from ..core.tables.roles import Columns
from ..core.tables.table import Table
from .arguments import Arguments
from .events import events
from .gdal_gis import GIS
from .layers import crs_name, reread_csv, store_for, table_from

_OF_SITES = ("INPUT", "ADD")  # the sources that the field and folder parameters describe


class NativeLayer(NamedTuple):
    """The fields and the features behind a table, so that an output can keep their types."""

    fields: Any
    features: list[Any]


class Inputs:
    """The input layers of one run of an algorithm. The methods take a parameter's name."""

    def __init__(self, given: Arguments, home: Path, feedback: Feedback) -> None:
        self._given = given
        self._home = home
        self._feedback = feedback
        self.natives: dict[str, NativeLayer] = {}  # of the tables that have been read

    def raster(self, name: str) -> Path | None:
        if not self._given.has(name):
            return None
        path = self._given.layers[name].path
        if path is None:
            raise InputError(f"{name} must be a raster file. Export the layer to GeoTIFF first.")
        self._given.inputs.append(path)
        return path

    def table(self, name: str = "INPUT") -> Table:
        source = self._given.read_as("Source", name)
        if source is None:
            raise InputError(self._given.algorithm.invalidSourceError(self._given.parameters, name))
        layer = self._given.layers[name]
        self._given.inputs.append(layer.path)
        title = layer.path.name if layer.path else source.sourceName()
        folder = layer.path.parent if layer.path else self._home
        if name in _OF_SITES:
            folder = self._given.file("FOLDER") or folder
        table, features = table_from(source, title, folder)
        reread = reread_csv(layer, table)
        if reread is None:
            self.natives[name] = NativeLayer(source.fields(), features)
            return table
        self.natives[name] = NativeLayer(qgs.QgsFields(), [])
        return reread

    def optional_table(self, name: str) -> Table | None:
        return self.table(name) if self._given.has(name) else None

    def points(self, name: str = "INPUT") -> Table:
        """Read a table with checked positions, from its geometry or its columns."""
        crs = ""
        if self._given.switch("LOCAL_GRID"):
            crs = LOCAL
        elif self._given.has("CRS"):
            crs = crs_name(self._given.read_as("Crs", "CRS"))
        return located(self.table(name), GIS, crs, self.site_columns() if name in _OF_SITES else None)

    def site_columns(self) -> Columns:
        """Give the columns that are named for the sites."""
        return as_columns(self._named_columns()[SITES.name])

    def _named_columns(self) -> dict[str, Named]:
        return columns_by_input(lambda column: self._given.text(column.parameter))

    def results(self, name: str = "INPUT") -> Results:
        table = self.table(name)
        path = self._given.layers[name].path
        if path:
            finish_interrupted(path.parent, self._feedback)
        return current_results(Results.of(table, store_for(path, table), GIS), GIS, self._feedback)

    def is_selection(self, name: str = "INPUT") -> bool:
        """Tell whether only some of a layer's features are meant."""
        value = self._given.parameters.get(name)
        if not isinstance(value, qgs.QgsProcessingFeatureSourceDefinition):
            return False
        return bool(value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", ""))

    def request(self, sites: Sequence[Table] = ()) -> Request:
        """Make a survey's request of some site tables, and of whichever of its parameters the algorithm has."""
        given = self._given
        settings = given.setting_values()
        inputs = {name: self._survey_input(spec) for name, spec in INPUTS.items() if given.has(spec.parameter)}
        return Request(
            sites=sites,
            inputs=inputs,
            columns=self._named_columns(),
            settings=settings,
            forget=given.text("FORGET").replace(",", " ").replace(";", " ").split(),
            protected=[path for path in given.inputs if path and path.is_file()],  # all have been read by now
        )

    def _survey_input(self, spec: InputSpec) -> Table | Path | None:
        if spec.kind is Kind.POINTS:
            return self.points(spec.parameter)
        if spec.kind in (Kind.POLYGONS, Kind.LINES):
            return self.table(spec.parameter)
        if spec.kind is Kind.RASTER:
            return self.raster(spec.parameter)
        return self._given.file(spec.parameter)

    def profile(self, name: str = "PROFILE", needs_q: bool = True) -> Profile:
        return profile_from(self.table(name), self._feedback, needs_q)

    def tied_site(self) -> Site | None:
        """Give the site that SITES and SITE name."""
        if not self._given.has("SITES"):
            return None
        results = self.results("SITES")
        return results.site(site_index(results, self._tied_name(results)))

    def _tied_name(self, results: Results) -> str:
        only_site = results.names[0] if len(results.names) == 1 else ""
        return self._given.text("SITE") or only_site

    def tie(self, kind: str, study: Any) -> None:
        """Store a study with that site, if one is named."""
        if self._given.has("SITES"):
            results = self.results("SITES")
            tie_study(results, self._tied_name(results), kind, study)
            self._feedback.info(f"Stored with the site {self._tied_name(results)}, for the dock and the report.")
            events.files_changed.emit(str(results.store.path.parent if results.store else Path()))
