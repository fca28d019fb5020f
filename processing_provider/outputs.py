"""The core's results as an algorithm's files and layers."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis import core as qgs

from ..core.errors import OutputError
from ..core.feedback import Feedback
from ..core.fields import own_fields
from ..core.files import refuse_to_overwrite, staged_file
from ..core.plots.style import save_figure
from ..core.storage.facts import Facts
from ..core.storage.schema import SITES_FILE
from ..core.storage.store import Store, store_path
from ..core.survey.results import Results
from ..core.tables.table import Table
from ..core.tables.write import spreadsheet_safe, write_arrays
from .arguments import Arguments
from .compat import make_field
from .events import events
from .gdal_gis import ogr_geometry
from .inputs import Inputs, NativeLayer
from .layer_facts import ProjectFacts
from .layers import destination_file, own_store, remember_store, temporary_store_path

_SPREADSHEETS = (".csv", ".xlsx", ".ods")


class Outputs:
    """The outputs of one run of an algorithm. The methods take a destination parameter's name."""

    def __init__(self, given: Arguments, read: Inputs, project: ProjectFacts, feedback: Feedback) -> None:
        self._given = given
        self._natives = read.natives
        self._project = project
        self._feedback = feedback

    def path(self, name: str) -> Path:
        """Give a file or a folder to write, which must not be an input."""
        definition = self._given.algorithm.parameterDefinition(name)
        is_raster = isinstance(definition, qgs.QgsProcessingParameterRasterDestination)
        path = Path(self._given.read_as("OutputLayer" if is_raster else "FileOutput", name))
        if not path.is_dir():
            refuse_to_overwrite([path], self._given.inputs)
        return path

    def optional_path(self, name: str) -> Path | None:
        return self.path(name) if self._given.has(name) else None

    def figure(self, name: str, size: tuple[float, float], draw: Callable[[Any], object]) -> str | None:
        path = self.optional_path(name)
        if path:
            save_figure(path, size, draw)
        return str(path) if path else None

    def columns(self, name: str, columns: dict[str, Any]) -> str:
        path = self.path(name)
        with staged_file(path) as staging:
            write_arrays(staging, columns)
        return str(path)

    def sink_file(self, name: str) -> Path | None:
        """Give the file that a layer output will replace, if it is one."""
        value = self._given.parameters.get(name)
        if isinstance(value, qgs.QgsProcessingOutputLayerDefinition):
            value = value.sink.staticValue()
        if not isinstance(value, str) or value == qgs.QgsProcessing.TEMPORARY_OUTPUT:
            return None
        return destination_file(value)

    def new_store(self) -> Store:
        return Store.create(temporary_store_path())

    def derived_store(self, results: Results, **facts: Any) -> Store | None:
        """Copy the input's store for an output layer, with some of its ``Facts`` changed. The copy has no maps."""
        if not results.store:
            return None
        store = results.store.copy_to(temporary_store_path())
        store.set_meta(**Facts(**facts).stored(*facts))
        earlier = own_store(self.sink_file("OUTPUT"))
        if earlier and not _decided(earlier) <= _decided(store):
            raise OutputError(
                f"{earlier.path} has manual picks that the input lacks, and they would be lost. Choose another output."
            )
        return store

    def offer_packages(self, results: Results) -> None:
        """If sites failed for want of a package, let the desktop offer it."""
        if need := results.needed_package():
            events.package_missing.emit(need)

    def layer(self, name: str, table: Table, like: str = "", store: Store | None = None) -> str:
        """Fill a layer output. Columns that come from the input ``like`` keep their types. A store goes with it."""
        path = self.sink_file(name)
        if path:
            refuse_to_overwrite([path], self._given.inputs)
        self._feedback.check()
        for note in table.notes:
            self._feedback.info(note)
        fields, columns = _fields_and_values(table, self._natives[like] if like else NativeLayer(qgs.QgsFields(), []))
        if path and path.suffix.lower() in _SPREADSHEETS:
            columns = [[spreadsheet_safe(value) for value in values] for values in columns]
        destination = self._fill_sink(name, table, fields, columns)
        if store:
            written = destination_file(destination)
            if written and written.is_file():
                store = store.copy_to(store_path(written))
            remember_store(store.path)
        self.style(destination)
        return destination

    def _fill_sink(self, name: str, table: Table, fields: Any, columns: list[list[Any]]) -> str:
        """Write the features, and return their destination. The file is closed when the sink goes out of scope."""
        given = self._given
        crs = qgs.QgsCoordinateReferenceSystem(table.crs)
        sink, destination = given.algorithm.parameterAsSink(
            given.parameters, name, given.context, fields, _geometry_type(table), crs
        )
        if sink is None:
            raise OutputError(given.algorithm.invalidSinkError(given.parameters, name))
        for index, values in enumerate(zip(*columns)):
            feature = qgs.QgsFeature(fields)
            feature.setAttributes(list(values))
            if table.shapes:
                feature.setGeometry(qgs.QgsGeometry.fromWkt(ogr_geometry(table.shapes[index]).ExportToWkt()))
            elif table.xy is not None and np.isfinite(table.xy[index, 0]):
                feature.setGeometry(qgs.QgsGeometry.fromPointXY(qgs.QgsPointXY(*table.xy[index])))
            if not sink.addFeature(feature):
                raise OutputError(f"{destination}: row {index + 1} cannot be written ({sink.lastError()}).")
        return destination

    def style(self, destination: str | Path) -> None:
        """Style an output if QGIS is going to load it."""
        context = self._given.context
        styler = getattr(self._given.algorithm.provider(), "styler", None)
        if styler and context.willLoadLayerOnCompletion(str(destination)):
            context.layerToLoadOnCompletionDetails(str(destination)).setPostProcessor(styler())

    def load(self, path: Path) -> None:
        """Have QGIS load a file that is no destination parameter, unless the project has it already."""
        context = self._given.context
        if context.project() and path.resolve() not in self._project.files:
            details = qgs.QgsProcessingContext.LayerDetails(path.stem, context.project(), path.stem)
            context.addLayerToLoadOnCompletion(str(path), details)
            self.style(path)

    def check_saved(self, folder: Path) -> None:
        """Refuse to update a survey whose sites have edits that QGIS has yet to save: the update would miss them."""
        if (folder / SITES_FILE).resolve() in self._project.unsaved:
            raise OutputError(f"{folder / SITES_FILE} has unsaved edits in this project. Save or discard them first.")

    def survey(self, results: Results) -> dict[str, Any]:
        """Load and announce a survey's layers, and return the outputs that name them."""
        folder = results.folder or Path()
        self.offer_packages(results)
        if self._given.switch("LOAD"):
            for name in results.facts.outputs:
                if name.endswith((".gpkg", ".tif")):
                    self.load(folder / name)
        events.files_changed.emit(str(folder))
        values: dict[str, str | None] = {"OUTPUT": str(folder), "SITES": str(folder / SITES_FILE)}
        for output in self._given.algorithm.outputDefinitions():
            if isinstance(output, qgs.QgsProcessingOutputRasterLayer):
                path = results.raster_path(output.name().lower().removesuffix("_map"))
                values[output.name()] = str(path) if path else None
        return values


def _fields_and_values(table: Table, native: NativeLayer) -> tuple[Any, list[list[Any]]]:
    """Give a table's columns as QGIS's fields, and the values of each."""
    # In results, hvmap's own fields may differ from the layer's, where values have been typed.
    recomputed = own_fields(table.columns) if "hv_key" in table.columns else set()
    fields = qgs.QgsFields()
    columns = []
    for column in table.columns:
        index = -1 if column in table.added else native.fields.indexOf(column)
        fields.append(native.fields.at(index) if index >= 0 else make_field(column, table.kind(column)))
        if index >= 0 and column not in recomputed:
            columns.append([feature.attribute(index) for feature in native.features])
        else:
            columns.append(table.typed_values(column))
    return fields, columns


def _geometry_type(table: Table) -> Any:
    types = qgs.QgsWkbTypes.Type
    if table.shapes:
        return types.MultiPolygon
    return types.NoGeometry if table.xy is None else types.Point


def _decided(store: Store) -> set[Any]:
    """Collect a store's decisions, each with its recording or, if it has none, its site."""
    return {(recording or site, edit) for (site, recording), edit in store.decisions().made().items()}
