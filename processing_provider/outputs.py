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
from ..core.storage.schema import SITES_FILE
from ..core.storage.store import Store, store_path
from ..core.survey.results import Results
from ..core.tables.table import Table
from ..core.tables.write import spreadsheet_safe, write_arrays
from .arguments import Arguments
from .compat import make_field
from .events import events
from .gdal_gis import ogr_geometry
from .inputs import Inputs
from .layer_facts import ProjectFacts
from .layers import destination_file, own_store, remember_store, temporary_store_path

_SPREADSHEETS = (".csv", ".xlsx", ".ods")


class Outputs:
    """Methods take a destination parameter's name."""

    def __init__(self, given: Arguments, read: Inputs, project: ProjectFacts, feedback: Feedback) -> None:
        self._given, self._natives, self._project, self._feedback = given, read.natives, project, feedback

    def path(self, name: str) -> Path:
        """A file or folder to write, which must not be an input."""
        is_raster = isinstance(
            self._given.algorithm.parameterDefinition(name), qgs.QgsProcessingParameterRasterDestination
        )
        path = Path(self._given.read_as("OutputLayer" if is_raster else "FileOutput", name))
        refuse_to_overwrite([] if path.is_dir() else [path], self._given.inputs)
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
        """The file that a layer output will replace, if it is one."""
        value = self._given.parameters.get(name)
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
        if earlier and not _decided(earlier) <= _decided(store):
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

    def layer(self, name: str, table: Table, like: str = "", store: Store | None = None) -> str:
        """Fill a layer output. Columns that come from the input ``like`` keep their types. A store goes with it."""
        path = self.sink_file(name)
        refuse_to_overwrite([path] if path else [], self._given.inputs)
        self._feedback.check()
        for note in table.notes:
            self._feedback.info(note)
        native = self._natives[like][0] if like else qgs.QgsFields()
        fields, columns = qgs.QgsFields(), []
        for column in table.columns:
            index = native.indexOf(column) if column not in table.added else -1
            fields.append(native.at(index) if index >= 0 else make_field(column, table.kind(column)))
            columns.append(
                [feature.attribute(index) for feature in self._natives[like][1]]
                if index >= 0
                and not (column in own_fields(table.columns) and "hv_key" in table.columns)  # typed values change those
                else table.typed_values(column)
            )
        if path and path.suffix.lower() in _SPREADSHEETS:
            columns = [[spreadsheet_safe(value) for value in values] for values in columns]
        kinds = qgs.QgsWkbTypes.Type
        kind = kinds.MultiPolygon if table.shapes else kinds.NoGeometry if table.xy is None else kinds.Point
        crs = qgs.QgsCoordinateReferenceSystem(table.crs)
        sink, destination = self._given.algorithm.parameterAsSink(
            self._given.parameters, name, self._given.context, fields, kind, crs
        )
        if sink is None:
            raise OutputError(self._given.algorithm.invalidSinkError(self._given.parameters, name))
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
        context, styler = self._given.context, getattr(self._given.algorithm.provider(), "styler", None)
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
        """Edits that QGIS has yet to save would land on the wrong rows of the new sites."""
        if (folder / SITES_FILE).resolve() in self._project.unsaved:
            raise OutputError(f"{folder / SITES_FILE} has unsaved edits in this project. Save or discard them first.")

    def survey(self, results: Results) -> dict[str, Any]:
        """Load and announce a survey's layers. Returns the outputs that name them."""
        folder = results.folder or Path()
        self.offer_packages(results.sites)
        for name in results.meta["outputs"] if self._given.switch("LOAD") else []:
            if name.endswith((".gpkg", ".tif")):
                self.load(folder / name)
        events.files_changed.emit(str(folder))
        outputs = self._given.algorithm.outputDefinitions()
        maps = [output.name() for output in outputs if isinstance(output, qgs.QgsProcessingOutputRasterLayer)]
        paths = {name: results.raster_path(name.lower().removesuffix("_map")) for name in maps}
        return {"OUTPUT": str(folder), "SITES": str(folder / SITES_FILE), **{n: p and str(p) for n, p in paths.items()}}


def _decided(store: Store) -> set[Any]:
    return {(recording or site, edit) for (site, recording), edit in store.decisions().made().items()}
