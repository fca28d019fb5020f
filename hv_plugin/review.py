"""The state behind the dock: a result layer, its chosen sites, and undoable edits. It has no widgets."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.errors import HvmapError, InputError, OutputError
from ..core.peaks.verdict import Edit, Site
from ..core.storage.schema import SITES_FILE
from ..core.storage.store import SIDECAR_SUFFIX, Store
from ..core.survey.results import Results
from ..core.survey.review import (
    accepted,
    fields_after,
    review_order,
    save_decision,
    typed,
    typed_rows,
    with_drops_carried,
)
from ..core.survey.survey import Survey
from ..core.tables.table import Row, Table
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.layers import (
    is_temporary,
    own_store,
    remember_store,
    store_for,
    table_from,
    temporary_store_path,
)
from .collector import hold_collector

_State = tuple[int, Edit, Row]  # a site, its edit, and its fields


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
        self.listed: list[int] = []  # the order of the site list, where that is filtered or sorted
        self._previews: dict[int, Site] = {}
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
                self.results = Results.of(table, self._lasting(store_for(layer_file(self.layer), table)), GIS)
                self._feature_ids = [feature.id() for feature in features]
                self._take_typed_values()
                self.queue = review_order(table.rows)
            except HvmapError as error:
                self.failed.emit(str(error))
        self._follow_selection()

    def _take_typed_values(self) -> None:
        """A value typed into f0 becomes a manual pick once it is saved. One that cannot be is put back."""
        for index in typed_rows(self.results) if self.layer is not None and not self.layer.isModified() else []:
            edit = self.results.edit(index)
            try:
                edit = typed(edit, self.site(index), self.results.sites.rows[index]["f0"])
            except InputError as error:
                self.failed.emit(f"{self.results.names[index]}: {error}")
            if not self._save((index, edit, fields_after(self.results, GIS, index, edit))):
                break

    def _lasting(self, store: Store | None) -> Store | None:
        """A layer that borrows another's store gets a copy, so that its edits stay its own and its curves last."""
        file = layer_file(self.layer)
        if store is None or own_store(file) or (file is None and is_temporary(store.path)):
            return store
        copy = store.copy_to(file.with_suffix(SIDECAR_SUFFIX) if file else temporary_store_path())
        remember_store(copy.path)
        return copy

    def _follow_selection(self, *_: object) -> None:
        hold_collector()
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
        if index in self._previews:
            return replace(self._previews[index], edit=self.results.edit(index))
        if index not in self._sites:
            try:
                self._sites = {**dict(list(self._sites.items())[-50:]), index: self.results.site(index)}
            except HvmapError as error:
                self._sites[index] = None
                self.failed.emit(str(error))
        return self._sites[index]

    def step(self, direction: int) -> None:
        """Along the list if that is filtered or sorted; else through the sites that need a look, or through all."""
        order = self.listed or self.queue or list(range(len(self._feature_ids)))
        if order:
            place = order.index(self.current) + direction if self.current in order else min(direction, 0)
            self.choose([order[place % len(order)]])

    @property
    def edit(self) -> Edit | None:
        """What has been decided about the current site; None if there is none that can be decided on."""
        return self.results.edit(self.current) if self.current is not None and self.results.store else None

    @property
    def survey(self) -> Survey | None:
        """None for a layer that is not a whole survey's."""
        results = self.results
        whole = results.folder and results.store and results.store.path.name == SITES_FILE
        return Survey(results.folder, GIS) if whole and results.folder else None

    def row(self, index: int) -> Row:
        """A site's fields as they are shown: under its new settings, if the table does not have those yet."""
        if index not in self._previews or not (site := self.site(index)):
            return self.results.sites.rows[index]
        row = site.verdict.fields()
        row["message"] += " " + tr("These are its new settings; press Update to take them in.")
        return row

    def own_settings(self) -> dict[str, str] | None:
        """Those of the current site; None if it can have none."""
        if self.current is None or not self.survey or not self.results.store:
            return None
        return dict(self.results.store.memory().get("own", {}).get(self.results.keys[self.current], {}))

    def configure(self, values: dict[str, str | None]) -> None:
        """Give the current site settings of its own, if its record can be analysed with them. Undo ends here."""
        if self.current is None or not (survey := self.survey):
            return
        key = self.results.keys[self.current]
        try:
            preview = survey.preview(key, **{**(self.own_settings() or {}), **values})
            survey.configure(key, **values)
        except HvmapError as error:
            self.failed.emit(str(error))
        else:
            before, self._previews[self.current] = self.site(self.current), preview
            self.results = replace(self.results)
            self._apply_to(self.current, with_drops_carried(before, preview) if before else preview.edit)
            self._done, self._undone = [], []
        self.changed.emit()

    def neighbours(self, count: int = 4) -> list[Site]:
        """The sites nearest the current one that have a curve."""
        if self.current is None or not self.results.sites.plane:
            return []
        xy, keys = self.results.sites.plane.xy, self.results.sites.values("hv_key")
        distance = np.hypot(*(xy - xy[self.current]).T)
        near = (i for i in distance.argsort().tolist() if i != self.current and keys[i] and distance[i] >= 0)
        return [site for index in islice(near, count) if (site := self.site(index))]

    def accept_chosen(self) -> None:
        for index in list(self.chosen):
            self._apply_to(index, accepted(self.results.edit(index), self.row(index)))
        self.changed.emit()

    def apply(self, edit: Edit) -> None:
        """Give the current site an edit."""
        if self.current is not None and self.edit is not None:
            self._apply_to(self.current, edit)
            self.changed.emit()

    def _apply_to(self, index: int, edit: Edit) -> None:
        if edit == (earlier := self.results.edit(index)):
            return
        try:
            after = fields_after(self.results, GIS, index, edit)
        except HvmapError as error:
            return self.failed.emit(str(error))
        before = {name: self.results.sites.rows[index][name] for name in after}
        if self._save((index, edit, after)):
            self._done.append(((index, earlier, before), (index, edit, after)))
            self._undone.clear()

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
        (index, edit, fields), layer = state, self.layer
        if layer is None or layer.isModified():
            self.failed.emit(tr("Save or discard the layer's edits first: they and these would conflict."))
            return False

        def write() -> None:
            provider = layer.dataProvider()
            values = {provider.fields().indexOf(name): value for name, value in fields.items()}
            if not provider.changeAttributeValues({self._feature_ids[index]: values}):
                raise OutputError(tr("The layer cannot be changed. Is its file read-only?"))

        try:
            save_decision(self.results, index, edit, fields, write)
        except HvmapError as error:
            self.failed.emit(str(error))
            return False
        self.results.sites.rows[index].update(fields)
        self._sites.pop(index, None)
        self.results = replace(self.results)  # which reads the store's facts again
        layer.dataChanged.emit()  # for the attribute table; a reload would clear the selection
        layer.triggerRepaint()
        return True
