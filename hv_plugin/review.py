"""The state behind the dock: a result layer, its chosen sites, and undoable edits. It has no widgets."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Callable

import numpy as np
from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtBoundSignal, pyqtSignal

from ..core.errors import HvmapError, InputError, OutputError
from ..core.peaks.verdict import Edit, Site
from ..core.storage.schema import SITES_FILE
from ..core.storage.store import SIDECAR_SUFFIX, Store
from ..core.survey.deciding import fields_after, save_decision, typed_rows
from ..core.survey.results import Results
from ..core.survey.review import accepted, review_order, typed, with_drops_carried
from ..core.survey.survey import Survey
from ..core.tables.table import Row, Table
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
from ..processing_provider.translation import tr
from .collector import hold_collector
from .history import Decision, History

_CACHED_SITES = 50  # besides the newest, so many sites stay in memory with their curves


class Review(QObject):
    """The review of one result layer. A site is known by the index of its row in ``results``.

    The layer's selection is the choice of sites. Every edit is saved at once, in the store and in the layer.
    """

    changed = pyqtSignal()
    failed = pyqtSignal(str)  # a message for the user

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.layer: QgsVectorLayer | None = None
        self.results = _no_results()
        self.chosen: list[int] = []  # the selected sites
        self.queue: list[int] = []  # the sites that need a look, worst first
        self.listed: list[int] = []  # the order of the site list, where that is filtered or sorted
        self.history = History(self._save)
        self._feature_ids: list[int] = []  # of each row
        self._cache: dict[int, Site | None] = {}
        self._previews: dict[int, Site] = {}  # sites under new settings, which the next update takes in

    def set_layer(self, layer: QgsVectorLayer | None) -> None:
        """Review another layer, or none."""
        if self.layer is not None and not sip.isdeleted(self.layer):
            for signal, slot in self._connections(self.layer):
                signal.disconnect(slot)
        self.layer = layer
        if layer is not None:
            for signal, slot in self._connections(layer):
                signal.connect(slot)
        self.reload()

    def _connections(self, layer: QgsVectorLayer) -> list[tuple[pyqtBoundSignal, Callable[[], None]]]:
        return [
            (layer.selectionChanged, self._follow_selection),
            (layer.willBeDeleted, self._drop_layer),
            (layer.afterCommitChanges, self.reload),
            (layer.afterRollBack, self.reload),
            (layer.dataSourceChanged, self.reload),
            (layer.subsetStringChanged, self.reload),
        ]

    def _drop_layer(self) -> None:
        self.set_layer(None)

    def reload(self) -> None:
        """Read the layer again. What could be undone no longer can."""
        self._clear()
        if self.layer is not None:
            try:
                self._read(self.layer)
            except HvmapError as error:
                self.failed.emit(str(error))
        self._follow_selection()

    def _clear(self) -> None:
        self.results = _no_results()
        self.chosen = []
        self.queue = []
        self.listed = []
        self.history.clear()
        self._feature_ids = []
        self._cache = {}
        self._previews = {}

    def _read(self, layer: QgsVectorLayer) -> None:
        table, features = table_from(layer, layer.name(), Path())
        self.results = Results.of(table, _store_to_edit(layer_file(layer), table), GIS)
        self._feature_ids = [feature.id() for feature in features]
        if not layer.isModified():
            self._take_typed_values()
        self.queue = review_order(table.rows)

    def _take_typed_values(self) -> None:
        """Make a manual pick of each value that was typed into f0 and saved. One that cannot be a pick is put back."""
        for index in typed_rows(self.results):
            edit = self.results.edit(index)
            try:
                edit = typed(edit, self.site(index), self.results.sites.rows[index]["f0"])
            except InputError as error:
                self.failed.emit(f"{self.results.names[index]}: {error}")
            if not self._save(Decision(index, edit, fields_after(self.results, GIS, index, edit))):
                break

    def _follow_selection(self, *_: object) -> None:
        hold_collector()
        selected = set(self.layer.selectedFeatureIds()) if self.layer is not None else set()
        self.chosen = [index for index, feature_id in enumerate(self._feature_ids) if feature_id in selected]
        self.changed.emit()

    @property
    def current(self) -> int | None:
        """The chosen site, if there is just one."""
        return self.chosen[0] if len(self.chosen) == 1 else None

    @property
    def current_position(self) -> QgsPointXY | None:
        """The place of the current site in the layer's CRS, if there is such a site and it has one."""
        return None if self.current is None else self.position(self.current)

    @property
    def edit(self) -> Edit | None:
        """What has been decided about the current site. It is None if there is no site that can be decided on."""
        if self.current is None or not self.results.store:
            return None
        return self.results.edit(self.current)

    @property
    def survey(self) -> Survey | None:
        """The survey behind the layer. It is None for a layer that is not a whole survey's."""
        folder = self.results.folder
        store = self.results.store
        if folder and store and store.path.name == SITES_FILE:
            return Survey(folder, GIS)
        return None

    def choose(self, indices: list[int]) -> None:
        """Select these sites in the layer, and no others."""
        if self.layer is not None:
            self.layer.selectByIds([self._feature_ids[index] for index in indices])

    def step(self, direction: int) -> None:
        """Choose the next site (1) or the previous one (-1), going round at the ends.

        The steps follow the list if that is filtered or sorted. Otherwise they go through the sites that need a look
        or, if none does, through all.
        """
        order = self.listed or self.queue or list(range(len(self._feature_ids)))
        if not order:
            return
        if self.current in order:
            place = (order.index(self.current) + direction) % len(order)
        elif direction > 0:
            place = 0
        else:
            place = -1
        self.choose([order[place]])

    def position(self, index: int) -> QgsPointXY | None:
        """Give a site's place in the layer's CRS, or None if it has none."""
        x, y = self.results.sites.positions[index]
        return None if math.isnan(x) else QgsPointXY(x, y)

    def site(self, index: int | None) -> Site | None:
        """Give a site's curves and verdict, or None if it has no curve that can be read."""
        if index is None:
            return None
        if index in self._previews:
            return replace(self._previews[index], edit=self.results.edit(index))
        if index not in self._cache:
            self._load_site(index)
        return self._cache[index]

    def _load_site(self, index: int) -> None:
        try:
            site = self.results.site(index)
        except HvmapError as error:
            self._cache[index] = None
            self.failed.emit(str(error))
            return
        self._cache = dict(list(self._cache.items())[-_CACHED_SITES:])
        self._cache[index] = site

    def row(self, index: int) -> Row:
        """Give a site's fields as they are shown: under its new settings, if the table does not have those yet."""
        preview = self.site(index) if index in self._previews else None
        if preview is None:
            return self.results.sites.rows[index]
        row = preview.verdict.fields()
        row["message"] += " " + tr("These are its new settings; press Update to take them in.")
        return row

    def neighbours(self, count: int = 4) -> list[Site]:
        """Find the sites nearest the current one that have a curve."""
        current = self.current
        plane = self.results.sites.plane
        if current is None or not plane:
            return []
        curve_keys = self.results.sites.values("hv_key")
        distance = np.hypot(*(plane.xy - plane.xy[current]).T)
        nearest_first = (
            index
            for index in distance.argsort().tolist()
            if index != current and curve_keys[index] and not math.isnan(distance[index])
        )
        sites = [self.site(index) for index in islice(nearest_first, count)]
        return [site for site in sites if site]

    def own_settings(self) -> dict[str, str] | None:
        """Give the settings that the current site has for itself, or None if it can have none."""
        if self.current is None or not self.survey or not self.results.store:
            return None
        return self.results.own_settings().get(self.results.keys[self.current], {})

    def configure(self, values: dict[str, str | None]) -> None:
        """Give the current site settings of its own, if its record can be analysed with them. Undo ends here."""
        index = self.current
        if index is None:
            return
        survey = self.survey
        if not survey:
            return
        key = self.results.keys[index]
        try:
            earlier_values = self.own_settings() or {}
            preview = survey.preview(key, **{**earlier_values, **values})
            survey.configure(key, **values)
        except HvmapError as error:
            self.failed.emit(str(error))
        else:
            self._take_preview(index, preview)
        self.changed.emit()

    def _take_preview(self, index: int, preview: Site) -> None:
        """Show a site under its new settings, with the same stretches of its record dropped as before."""
        before = self.site(index)
        self._previews[index] = preview
        self._reread_store()
        self._apply_to(index, with_drops_carried(before, preview) if before else preview.edit)
        self.history.clear()

    def apply(self, edit: Edit) -> None:
        """Give the current site an edit."""
        if self.current is not None and self.edit is not None:
            self._apply_to(self.current, edit)
            self.changed.emit()

    def accept_chosen(self) -> None:
        """Accept the result of every chosen site as it stands."""
        for index in list(self.chosen):
            self._apply_to(index, accepted(self.results.edit(index), self.row(index)))
        self.changed.emit()

    def _apply_to(self, index: int, edit: Edit) -> None:
        old_edit = self.results.edit(index)
        if edit == old_edit:
            return
        try:
            fields = fields_after(self.results, GIS, index, edit)
        except HvmapError as error:
            self.failed.emit(str(error))
            return
        old_fields = {name: self.results.sites.rows[index][name] for name in fields}
        self.history.change(before=Decision(index, old_edit, old_fields), after=Decision(index, edit, fields))

    def undo(self) -> None:
        """Take back the last edit, and choose its site."""
        self._choose_site_of(self.history.undo())

    def redo(self) -> None:
        """Make the edit that was last undone again, and choose its site."""
        self._choose_site_of(self.history.redo())

    def _choose_site_of(self, decision: Decision | None) -> None:
        if decision is not None:
            self.choose([decision.row_index])
            self.changed.emit()

    def _save(self, decision: Decision) -> bool:
        """Write a decision into the store and the layer, and tell whether that could be done."""
        index, edit, fields = decision
        layer = self.layer
        if layer is None or layer.isModified():
            self.failed.emit(tr("Save or discard the layer's edits first: they and these would conflict."))
            return False

        def write_to_layer() -> None:
            provider = layer.dataProvider()
            values = {provider.fields().indexOf(name): value for name, value in fields.items()}
            if not provider.changeAttributeValues({self._feature_ids[index]: values}):
                raise OutputError(tr("The layer cannot be changed. Is its file read-only?"))

        try:
            save_decision(self.results, index, edit, fields, write_to_layer)
        except HvmapError as error:
            self.failed.emit(str(error))
            return False
        self.results.sites.rows[index].update(fields)
        self._cache.pop(index, None)
        self._reread_store()
        layer.dataChanged.emit()  # for the attribute table; a reload would clear the selection
        layer.triggerRepaint()
        return True

    def _reread_store(self) -> None:
        """Replace the results by a copy, which has cached nothing and so reads the store's facts again."""
        self.results = replace(self.results)


def _no_results() -> Results:
    return Results(Table("", (), [], []))


def _store_to_edit(file: Path | None, table: Table) -> Store | None:
    """Find the store for the edits of the layer with this file and table.

    A layer that borrows another's store gets a copy, so that its edits stay its own and its curves last.
    """
    store = store_for(file, table)
    if store is None or own_store(file):
        return store
    if file is None and is_temporary(store.path):
        return store
    copy = store.copy_to(file.with_suffix(SIDECAR_SUFFIX) if file else temporary_store_path())
    remember_store(copy.path)
    return copy
