"""One run of an algorithm: its parameters as the core's types, and the core's results as layers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis import core as qgs

from ..core.errors import InputError, OutputError, SettingError
from ..core.feedback import Feedback
from ..core.files import refuse_to_overwrite, staged_file
from ..core.geo.positions import LOCAL, located
from ..core.ground.profile import Profile
from ..core.ground.profile_table import profile_from
from ..core.peaks.verdict import Site
from ..core.plots.style import save_figure
from ..core.products.studies import site_index, tie_study
from ..core.settings import SPECS, Settings, read_settings
from ..core.simulation.microtremor import Setup
from ..core.storage.store import Store, store_path
from ..core.survey.results import Results
from ..core.tables.references import Finder, Found
from ..core.tables.roles import Columns
from ..core.tables.table import Table
from ..core.tables.write import spreadsheet_safe, write_arrays
from ..hv_plugin.loading import Styler
from .algorithm import events
from .compat import make_field, plain_value
from .gdal_gis import GIS, ogr_geometry
from .layers import (
    crs_name,
    destination_file,
    layer_file,
    own_store,
    remember_store,
    reread_csv,
    store_for,
    table_from,
    temporary_store_path,
)

_SPREADSHEETS = (".csv", ".xlsx", ".ods")


class Job:
    """Methods take a parameter's name. One that is absent or empty gives None, or an empty value."""

    gis = GIS

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self._algorithm, self._parameters, self.context = algorithm, parameters, context
        log = feedback or qgs.QgsProcessingFeedback()
        self.feedback = Feedback(
            lambda fraction: log.setProgress(100 * fraction), log.pushInfo, log.pushWarning, log.isCanceled
        )
        self._inputs: list[Path | None] = []
        self._natives: dict[str, tuple[Any, list[Any]]] = {}

    def _as(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self.context)

    def has(self, name: str) -> bool:
        definition = self._algorithm.parameterDefinition(name)
        value = plain_value(self._parameters.get(name))
        if isinstance(value, qgs.QgsProperty):
            value = plain_value(value.value(self.context.expressionContext())[0])
        return definition is not None and any(
            v is not None and v != "" for v in (value, plain_value(definition.defaultValue()))
        )

    def text(self, name: str) -> str:
        return self._as("String", name).strip() if self.has(name) else ""

    def number(self, name: str) -> Any:
        return self._as("Double", name) if self.has(name) else None

    def whole(self, name: str) -> Any:
        return self._as("Int", name) if self.has(name) else None

    def numbers(self, name: str) -> list[float]:
        """Positive ones, separated by commas, semicolons or spaces."""
        try:
            values = [float(word) for word in re.findall(r"[^,;\s]+", self.text(name))]
        except ValueError:
            values = [0]
        if not all(0 < value < 1e9 for value in values):
            raise SettingError(f"{name} is a list of positive numbers, such as 0.5, 1, 2; not '{self.text(name)}'.")
        return values

    def band(self, name: str) -> tuple[float, float]:
        values = self.numbers(name)
        if len(values) != 2 or values[0] >= values[1]:
            raise SettingError(f"{name} is a lower and an upper frequency, such as 0.5, 5; not '{self.text(name)}'.")
        return values[0], values[1]

    def simulation_setup(self) -> Setup:
        sizes = (
            self.number("DURATION"),
            self.whole("SOURCES"),
            self.number("RADIUS"),
            self.number("HIGHEST"),
        )
        return Setup(self.choice("MODEL"), *sizes)

    def switch(self, name: str) -> bool:
        return self.has(name) and self._as("Boolean", name)

    def choice(self, name: str) -> str:
        return self._algorithm.parameterDefinition(name).options()[self._as("Enum", name)]

    def file(self, name: str) -> Path | None:
        self._inputs.append(Path(self._as("File", name)) if self.has(name) else None)
        return self._inputs[-1]

    def files(self, name: str) -> Found:
        """A file, several, a folder or a pattern."""
        return Finder(Path()).resolve(self._as("File", name))

    def raster(self, name: str) -> Path | None:
        if not self.has(name):
            return None
        self._inputs.append(layer_file(self._as("RasterLayer", name)))
        if self._inputs[-1] is None:
            raise InputError(f"{name} must be a raster file. Export the layer to GeoTIFF first.")
        return self._inputs[-1]

    def settings(self) -> Settings:
        """Those of any settings file, overridden by each parameter that differs from its default."""
        path = self.file("SETTINGS")
        values = read_settings(path) if path else {}
        for name, spec in SPECS.items():
            if self.has(name.upper()):
                read = self.choice if spec.choices else {bool: self.switch, str: self.text}.get(spec.kind, self.number)
                if (value := read(name.upper())) != spec.default:
                    values[name] = value
        return Settings().updated(values)

    def columns(self, **roles: str) -> Columns:
        """Field parameters by role; by default those of the sites."""
        roles = roles or {role: f"{role.upper()}_FIELD" for role in ("id", "file", "f0", "a0", "x", "y")}
        return Columns(**{role: self.text(name) for role, name in roles.items()})

    def layer(self, name: str) -> Any:
        """The layer behind a source, also when only its selected features are meant."""
        value = self._parameters.get(name)
        if isinstance(value, qgs.QgsProcessingFeatureSourceDefinition):
            return self._algorithm.parameterAsVectorLayer({name: value.source}, name, self.context)
        return self._as("VectorLayer", name)

    def table(self, name: str = "INPUT") -> Table:
        source = self._as("Source", name)
        if source is None:
            raise InputError(self._algorithm.invalidSourceError(self._parameters, name))
        layer, project = self.layer(name), self.context.project()
        path = layer_file(layer)
        self._inputs.append(path)
        folder = self.file("FOLDER") if name == "INPUT" else None
        home = Path(project.homePath() if project else "")
        table, features = table_from(
            source, path.name if path else source.sourceName(), folder or (path.parent if path else home)
        )
        reread = reread_csv(layer, table)
        self._natives[name] = (source.fields(), features) if reread is None else (qgs.QgsFields(), [])
        return table if reread is None else reread

    def optional_table(self, name: str) -> Table | None:
        return self.table(name) if self.has(name) else None

    def points(self, name: str = "INPUT") -> Table:
        """A table with checked positions, from its geometry or its columns."""
        crs = LOCAL if self.switch("LOCAL_GRID") else crs_name(self._as("Crs", "CRS")) if self.has("CRS") else ""
        return located(self.table(name), GIS, crs, self.columns() if name == "INPUT" else None)

    def results(self, name: str = "INPUT") -> Results:
        table = self.table(name)
        return Results(table, store_for(self.layer(name), table))

    def profile(self, name: str = "PROFILE") -> Profile:
        return profile_from(self.table(name))

    def tied_site(self) -> Site | None:
        """The site that SITES and SITE name."""
        if not self.has("SITES"):
            return None
        results = self.results("SITES")
        return results.site(site_index(results, self._tied_name(results)))

    def _tied_name(self, results: Results) -> str:
        return self.text("SITE") or (results.names[0] if len(results.names) == 1 else "")

    def tie(self, kind: str, study: Any) -> None:
        """Store a study with that site, if one is named."""
        if self.has("SITES"):
            results = self.results("SITES")
            tie_study(results, self._tied_name(results), kind, study)
            self.feedback.info(f"Stored with the site {self._tied_name(results)}, for the dock and the report.")
            self.announce(results.store.path.parent if results.store else Path())

    def output(self, name: str) -> Path:
        """A file or folder to write, which must not be an input."""
        is_raster = isinstance(self._algorithm.parameterDefinition(name), qgs.QgsProcessingParameterRasterDestination)
        path = Path(self._as("OutputLayer" if is_raster else "FileOutput", name))
        refuse_to_overwrite([] if path.is_dir() else [path], self._inputs)
        return path

    def optional_output(self, name: str) -> Path | None:
        return self.output(name) if self.has(name) else None

    def save_figure(self, name: str, size: tuple[float, float], draw: Callable[[Any], object]) -> str | None:
        path = self.optional_output(name)
        if path:
            save_figure(path, size, draw)
        return str(path) if path else None

    def save_columns(self, name: str, columns: dict[str, Any]) -> str:
        path = self.output(name)
        with staged_file(path) as staging:
            write_arrays(staging, columns)
        return str(path)

    def sink_file(self, name: str) -> Path | None:
        """The file that a layer output will replace, if it is one."""
        value = self._parameters.get(name)
        value = value.sink.staticValue() if isinstance(value, qgs.QgsProcessingOutputLayerDefinition) else value
        return (
            destination_file(value) if isinstance(value, str) and value != qgs.QgsProcessing.TEMPORARY_OUTPUT else None
        )

    def new_store(self) -> Store:
        return Store.create(temporary_store_path())

    def derived_store(self, results: Results, **meta: Any) -> Store | None:
        """A copy of the input's store for an output layer, which has no maps of its own."""
        if not results.store:
            return None
        store = results.store.copy_to(temporary_store_path())
        store.set_meta(**meta)
        earlier = own_store(self.sink_file("OUTPUT"))
        if earlier and not earlier.edits().items() <= store.edits().items():
            raise OutputError(
                f"{earlier.path} has manual picks that the input lacks, and they would be lost. Choose another output."
            )
        return store

    def offer_packages(self, sites: Table) -> None:
        """If sites failed for want of a package, let the desktop offer it."""
        if lacking := next(
            (row["message"] for row in sites.rows if row["message"].startswith("The Python package")), None
        ):
            events.package_missing.emit(lacking)

    def write(self, name: str, table: Table, like: str = "", store: Store | None = None) -> str:
        """Fill a layer output. Columns that come from the input ``like`` keep their types. A store goes with it."""
        path = self.sink_file(name)
        refuse_to_overwrite([path] if path else [], self._inputs)
        self.feedback.check()
        for note in table.notes:
            self.feedback.info(note)
        native = self._natives[like][0] if like else qgs.QgsFields()
        fields, columns = qgs.QgsFields(), []
        for column in table.columns:
            index = native.indexOf(column) if column not in table.added else -1
            fields.append(native.at(index) if index >= 0 else make_field(column, table.kind(column)))
            columns.append(
                [feature.attribute(index) for feature in self._natives[like][1]]
                if index >= 0
                else table.typed_values(column)
            )
        if path and path.suffix.lower() in _SPREADSHEETS:
            columns = [[spreadsheet_safe(value) for value in values] for values in columns]
        kinds = qgs.QgsWkbTypes.Type
        kind = kinds.MultiPolygon if table.shapes else kinds.NoGeometry if table.xy is None else kinds.Point
        crs = qgs.QgsCoordinateReferenceSystem(table.crs)
        sink, destination = self._algorithm.parameterAsSink(self._parameters, name, self.context, fields, kind, crs)
        if sink is None:
            raise OutputError(self._algorithm.invalidSinkError(self._parameters, name))
        for index, values in enumerate(zip(*columns)):
            feature = qgs.QgsFeature(fields)
            feature.setAttributes(list(values))
            if table.shapes:
                feature.setGeometry(qgs.QgsGeometry.fromWkt(ogr_geometry(table.shapes[index]).ExportToWkt()))
            elif table.xy is not None and np.isfinite(table.xy[index, 0]):
                feature.setGeometry(qgs.QgsGeometry.fromPointXY(qgs.QgsPointXY(*table.xy[index])))
            if not sink.addFeature(feature):
                raise OutputError(f"{destination}: row {index + 1} cannot be written ({sink.lastError()}).")
        del sink  # closes the file, so that the store can go into it
        written = destination_file(destination)
        if store and written and written.is_file():
            store = store.copy_to(store_path(written))
        if store:
            remember_store(store.path)
        self.style(destination)
        return destination

    def style(self, destination: str | Path) -> None:
        """Style an output if QGIS is going to load it."""
        if self.context.willLoadLayerOnCompletion(str(destination)):
            self.context.layerToLoadOnCompletionDetails(str(destination)).setPostProcessor(Styler.new())

    def load(self, path: Path) -> None:
        """Have QGIS load a file that is no destination parameter, unless the project has it already."""
        project = self.context.project()
        if project and not any(layer_file(layer) == path for layer in project.mapLayers().values()):
            self.context.addLayerToLoadOnCompletion(
                str(path), qgs.QgsProcessingContext.LayerDetails(path.stem, project, path.stem)
            )
            self.style(path)

    def announce(self, folder: Path) -> None:
        """Let the desktop refresh what it shows of a folder."""
        events.files_changed.emit(str(folder))
