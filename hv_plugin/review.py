"""The state behind the dock: a result layer, its chosen sites, and undoable edits. It has no widgets."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.errors import HvmapError, InputError, OutputError
from ..core.geo.positions import on_plane
from ..core.peaks.verdict import Edit, Site
from ..core.storage.store import SIDECAR_SUFFIX, Store, recording_of
from ..core.survey.results import Results
from ..core.survey.review import edited_fields, review_order
from ..core.tables.table import Row, Table
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import (
    is_temporary,
    layer_file,
    own_store,
    remember_store,
    store_for,
    table_from,
    temporary_store_path,
)

_State = tuple[int, Edit, dict[int, Row]]  # a site, its edit, and the fields of every row that shares its record


class Review(QObject):
    """The layer's selection is the choice of sites. Every edit is saved at once, in the store and the layer."""

    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.layer: QgsVectorLayer | None = None
        self._clear()

    def _clear(self) -> None:
        self.results = Results(Table("", (), [], []))
        self.chosen: list[int] = []
        self.queue: list[int] = []
        self._feature_ids: list[int] = []
        self._sites: dict[int, Site | None] = {}
        self._done: list[tuple[_State, _State]] = []
        self._undone: list[tuple[_State, _State]] = []

    def _signals(self, layer: Any) -> list[tuple[Any, Any]]:
        reloads = (layer.afterCommitChanges, layer.afterRollBack, layer.dataSourceChanged, layer.subsetStringChanged)
        return [
            (layer.selectionChanged, self._follow_selection),
            (layer.willBeDeleted, self._let_go),
            *((s, self.reload) for s in reloads),
        ]

    def _let_go(self) -> None:
        self.set_layer(None)

    def set_layer(self, layer: QgsVectorLayer | None) -> None:
        for signal, slot in (
            self._signals(self.layer) if self.layer is not None and not sip.isdeleted(self.layer) else []
        ):
            signal.disconnect(slot)
        self.layer = layer
        for signal, slot in self._signals(layer) if layer is not None else []:
            signal.connect(slot)
        self.reload()

    def reload(self) -> None:
        """Read the layer again. What could be undone no longer can."""
        self._clear()
        if self.layer is not None:
            try:
                table, features = table_from(self.layer, self.layer.name(), Path())
                self.results = Results(table, self._lasting(store_for(self.layer, table)))
                self._feature_ids, self.queue = [feature.id() for feature in features], review_order(table.rows)
            except HvmapError as error:
                self.failed.emit(str(error))
        self._follow_selection()

    def _lasting(self, store: Store | None) -> Store | None:
        """A layer that borrows another's store gets a copy, so that its edits stay its own and its curves last."""
        file = layer_file(self.layer)
        if store is None or own_store(file) or (file is None and is_temporary(store.path)):
            return store
        copy = store.copy_to(file.with_suffix(SIDECAR_SUFFIX) if file else temporary_store_path())
        remember_store(copy.path)
        return copy

    def _follow_selection(self, *_: object) -> None:
        selected = set(self.layer.selectedFeatureIds()) if self.layer is not None else set()
        self.chosen = [index for index, feature_id in enumerate(self._feature_ids) if feature_id in selected]
        self.changed.emit()

    @property
    def current(self) -> int | None:
        """The chosen site, if there is just one."""
        return self.chosen[0] if len(self.chosen) == 1 else None

    def choose(self, indices: list[int]) -> None:
        if self.layer is not None:
            self.layer.selectByIds([self._feature_ids[index] for index in indices])

    def position(self, index: int) -> QgsPointXY | None:
        """In the layer's CRS."""
        x, y = self.results.sites.positions[index]
        return QgsPointXY(x, y) if x == x else None

    def site(self, index: int | None) -> Site | None:
        if index is None:
            return None
        if index not in self._sites:
            try:
                self._sites = {**dict(list(self._sites.items())[-50:]), index: self.results.site(index)}
            except HvmapError as error:
                self._sites[index] = None
                self.failed.emit(str(error))
        return self._sites[index]

    def step(self, direction: int) -> None:
        """To the next or the previous site that needs a look; through all sites if none does."""
        order = self.queue or list(range(len(self._feature_ids)))
        if order:
            place = order.index(self.current) + direction if self.current in order else min(direction, 0)
            self.choose([order[place % len(order)]])

    def apply(self, edit: Edit) -> None:
        """Give the current site an edit."""
        index, site = self.current, self.site(self.current)
        if index is None or site is None or edit == site.edit:
            return
        table, edited = self.results.sites, replace(site, edit=edit)
        recording, xy = recording_of(table.rows[index]["hv_key"]), on_plane(table, GIS)[0]
        sharing = [other for other, key in enumerate(table.values("hv_key")) if recording_of(key or "") == recording]
        after = {
            other: edited_fields(self.results, xy, other, replace(self.site(other) or edited, edit=edit))
            for other in sharing
        }
        before = {other: {name: table.rows[other][name] for name in fields} for other, fields in after.items()}
        if self._save((index, edit, after)):
            self._done.append(((index, site.edit, before), (index, edit, after)))
            self._undone.clear()
            self.changed.emit()

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def undo(self) -> None:
        self._move(self._done, self._undone, 0)

    def redo(self) -> None:
        self._move(self._undone, self._done, 1)

    def _move(self, source: list[tuple[_State, _State]], target: list[tuple[_State, _State]], side: int) -> None:
        if source and self._save(source[-1][side]):
            target.append(source.pop())
            self.choose([target[-1][side][0]])
            self.changed.emit()

    def _save(self, state: _State) -> bool:
        index, edit, rows = state
        layer, store, table = self.layer, self.results.store, self.results.sites
        try:
            if layer is None or store is None or layer.isEditable():
                raise InputError(tr("Finish editing the layer first: its edits and these would conflict."))
            key, earlier = table.rows[index]["hv_key"], self.results.site(index)
            fields = layer.dataProvider().fields()
            values = {
                self._feature_ids[row]: {fields.indexOf(name): value for name, value in new.items()}
                for row, new in rows.items()
            }
            store.set_edit(key, edit)
            if not layer.dataProvider().changeAttributeValues(values):
                store.set_edit(key, earlier.edit if earlier else Edit())
                raise OutputError(tr("The layer cannot be changed. Is its file read-only?"))
            store.set_meta(maps_stale=True)
        except HvmapError as error:
            self.failed.emit(str(error))
            return False
        for row, new in rows.items():
            table.rows[row].update(new)
            self._sites.pop(row, None)
        self.refresh_meta()
        layer.dataChanged.emit()  # for the attribute table; a reload would clear the selection
        layer.triggerRepaint()
        return True

    def refresh_meta(self) -> None:
        self.results = replace(self.results)
