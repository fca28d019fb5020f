"""The Survey, through which the dock, Processing, the command line and Python all work."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, ClassVar

from ..errors import InputError, SettingError, naming
from ..feedback import Feedback
from ..geo.gis import Gis
from ..geo.positions import located
from ..peaks.verdict import Edit, Site
from ..settings import SITE_STAGES, SPECS, Settings, known_name, read_settings
from ..storage.publication import finish_interrupted, in_charge_of
from ..storage.schema import SITES_FILE
from ..storage.store import Store
from ..tables.references import Found
from ..tables.roles import COLUMN_ROLES, Columns
from ..tables.write import with_coordinates
from ..workers.site import analyse_found
from . import requests, review
from .changes import take_in_changes
from .format_1 import recall
from .inputs import Door
from .memory import Memory
from .requests import Request
from .results import Results
from .sources import site_settings
from .state import State
from .update import Update

_LOG = logging.getLogger("hvmap")


class Survey:
    """Sites, inputs, settings and decisions, stored with the results in one folder.

    The folder is the survey: this object keeps nothing else, and every change is saved at once. A decision changes
    its site's row straight away; ``update`` brings the calibration and the maps after it. Messages go to the logger
    ``hvmap``.
    """

    default_gis: ClassVar[Gis | None] = None  # GeoPandas and rasterio, unless the host has its own

    def __init__(self, folder: str | Path, gis: Gis | None = None, feedback: Feedback | None = None) -> None:
        if (gis := gis or self.default_gis) is None:
            from ..geo.geofiles import GeoFiles

            gis = GeoFiles()
        self.folder, self._gis = Path(folder), gis
        self._feedback = feedback or Feedback(info=_LOG.info, warn=_LOG.warning)

    def __repr__(self) -> str:
        return f"Survey({str(self.folder)!r})"

    @classmethod
    def create(cls, sites: Any, folder: str | Path, **options: Any) -> Survey:
        """Find every site's peak, estimate the ground, and write the results and the maps into a folder.

        ``sites`` is a table's file, a folder of records, or a DataFrame. The options are any setting, and:
        ``positions``, ``boreholes``, ``law``, ``dem``, ``covariates``, ``boundary``, ``profiles``, ``classes`` and
        ``settings``, which are files; ``crs`` and ``encoding``; and ``id_column``, ``file_column`` and the like.
        """
        survey = cls(Path(folder).absolute(), options.pop("gis", None), options.pop("feedback", None))
        executor = options.pop("executor", None)
        request = survey._request(options)
        survey.run(replace(request, sites=survey._opened(sites, request, request.named)), executor)
        return survey

    @classmethod
    def open(cls, folder: str | Path, gis: Gis | None = None, feedback: Feedback | None = None) -> Survey:
        """From its folder, or from the ``sites.gpkg`` in it."""
        path = Path(folder).absolute()
        survey = cls(path.parent if path.name == SITES_FILE else path, gis, feedback)
        finish_interrupted(survey.folder, survey._feedback)
        if survey._store() is None:
            raise InputError(f"{folder} holds no survey of hvmap's. Run the survey first.")
        return survey

    @property
    def sites(self) -> Any:
        """A GeoDataFrame with the columns of ``sites.csv``."""
        from ..geo.geofiles import frame_of

        return frame_of(with_coordinates(self.results().sites))

    @property
    def settings(self) -> dict[str, Any]:
        """The survey's settings, by name."""
        return dict(self.results().meta["settings"])

    def results(self) -> Results:
        """The sites as they stand, with their curves and maps."""
        return review.with_typed_values(Results.open(self.folder, self._gis), self._gis, self._feedback.warn)

    def pick(self, site: Any, f0: float | None) -> None:
        """Set a site's f0 in Hz, or say with None that it has no peak."""

        def change(results: Results, index: int, edit: Edit) -> Edit:
            return review.without_peak(edit) if f0 is None else review.picked(edit, results.site(index), f0)

        self._decide(site, change)

    def exclude(self, site: Any, excluded: bool = True) -> None:
        """Leave a site out of the calibration and the maps, or take it back in."""
        self._decide(site, lambda results, index, edit: replace(edit, excluded=bool(excluded)))

    def accept(self, site: Any) -> None:
        """Confirm a site's result: it needs no more review, and a ``poor`` peak goes on the maps."""
        self._decide(site, lambda results, index, edit: review.accepted(edit, results.sites.rows[index]))

    def reset(self, site: Any) -> None:
        """Take back every decision on a site."""
        self._decide(site, lambda *_: Edit())

    def _decide(self, site: Any, change: Callable[[Results, int, Edit], Edit]) -> None:
        results = self.results()
        index = results.index_of(site)
        with naming(site):
            edit = change(results, index, results.edit(index))
        review.save_decision(results, index, edit, review.fields_after(results, self._gis, index, edit))

    def configure(self, site: Any, **settings: Any) -> None:
        """Give a site settings of its own, for the next ``update``. None gives one back to the survey."""
        values = {known_name(name): value for name, value in settings.items()}
        if shared := [name for name in values if SPECS[name].stage not in SITE_STAGES]:
            raise SettingError(f"{shared[0]} is a setting of the whole survey, and not of one site.")
        with in_charge_of(self.folder, self._feedback, wait_s=1):
            results = Results.open(self.folder, self._gis)
            if results.store is None:
                raise InputError(f"{self.folder} holds no survey of hvmap's. Run the survey first.")
            key, own = results.keys[results.index_of(site)], results.store.memory().get("own", {})
            own = Memory(own=own).configured([key], {n: v if v is None else str(v) for n, v in values.items()}).own
            Settings(**results.meta["settings"]).revised(own.get(key, {}))
            results.store.set_memory({"own": own}, maps_stale=True)

    def preview(self, site: Any, **settings: Any) -> Site:
        """A site as its record gives it under settings of its own, with its decisions. Nothing is written."""
        results, state = (
            self.results(),
            State.read(store, self._gis) if (store := self._store()) else State(self.folder),
        )
        if state.store and state.layer is not None and not state.memory.sites:
            recall(state, state.store, state.layer, self._gis, Feedback())
        index, roster = results.index_of(site), state.memory.roster(self._gis)
        row = roster.keys.index(results.keys[index])
        own = {name: value for name, value in settings.items() if value is not None}
        files, used = (
            roster.files[row],
            site_settings(roster.table.take([row]), state.memory.settings, {0: own}, Feedback())[0],
        )
        if isinstance(used, str) or not isinstance(files, Found):
            raise InputError(used if isinstance(used, str) else f"The record of {results.names[index]} was not found.")
        return replace(analyse_found(files, used), edit=results.edit(index))

    def add(self, sites: Any, **options: Any) -> Survey:
        """Add sites, such as the next field day's, and update. One of the same name and place is replaced."""
        return self.update(add=sites, **options)

    def update(self, **options: Any) -> Survey:
        """Redo what is out of date. The options are those of ``create``; ``forget`` names those to drop."""
        executor, added = options.pop("executor", None), _listed(options.pop("add", None))
        request = self._request(options)
        self.revise(replace(request, sites=[self._opened(one, request, request.named) for one in added]), executor)
        return self

    def invert(self, **options: Any) -> Survey:
        """Add Vs profiles, Vs30 and site classes, which then follow every update. The options are those of that."""
        return self.update(**{"invert": True, **options})

    def out_of_date(self) -> list[str]:
        """Which of ``curves``, ``profiles``, ``table``, ``calibration`` and ``maps`` an update would redo."""
        return self.due(Request())

    def due(self, request: Request) -> list[str]:
        """The steps that ``revise`` would take."""
        finish_interrupted(self.folder, self._feedback)
        return self._update(requests.for_an_update, request, Feedback()).out_of_date()

    def run(self, request: Request, executor: Executor | None = None, selection: bool = False) -> Results:
        """A run of the request's sites, whose records are all read. A selection leaves the survey's other sites."""
        with in_charge_of(self.folder, self._feedback):
            partial = selection and self._store() is not None
            step = requests.for_a_selection if partial else requests.for_a_run
            protected = [path for path in request.protected if not (partial and path.name == SITES_FILE)]
            return self._update(step, request, self._feedback, trust=partial).publish(protected, executor)

    def revise(self, request: Request, executor: Executor | None = None) -> Results:
        """An update, whose request lists any tables of sites to add."""
        with in_charge_of(self.folder, self._feedback):
            return self._update(requests.for_an_update, request, self._feedback).publish(request.protected, executor)

    def _store(self) -> Store | None:
        store = Store.open(self.folder / SITES_FILE)
        return store if store and "outputs" in store.meta() else None

    def _update(
        self, step: Callable[[State, Request, Door], Memory], request: Request, feedback: Feedback, trust: bool = True
    ) -> Update:
        store = self._store()
        if store is None and step is requests.for_an_update:
            raise InputError(f"{self.folder} holds no survey of hvmap's. Run the survey first.")
        state = State.read(store, self._gis) if store else State(self.folder)
        if store and state.layer is not None and not state.memory.sites:
            recall(state, store, state.layer, self._gis, feedback)
        take_in_changes(state, self._gis, feedback)
        state.memory = step(state, request, Door(self.folder, self._gis, state.memory.settings, feedback))
        return Update(state, self._gis, feedback, trust)

    def _request(self, options: dict[str, Any]) -> Request:
        named = {role: str(options.pop(f"{role}_column", "") or "") for role in COLUMN_ROLES}
        of_boreholes = Columns(depth=named.pop("depth"), unit=named.pop("unit"))
        file, crs = options.pop("settings", None), options.pop("crs", None)
        request = Request(
            crs=crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs or ""),
            encoding=options.pop("encoding", None) or "",
            named=Columns(**named),
            borehole_columns=of_boreholes,
            covariates=[*_listed(options.pop("covariates", None)), *_listed(options.pop("covariate", None))],
            forget=_listed(options.pop("forget", None)),
            protected=[Path(file)] if file else [],
            **{
                name: options.pop(name, None)
                for name in ("boreholes", "law", "dem", "boundary", "positions", "profiles", "classes")
            },
        )
        values = {**(read_settings(file) if file else {}), **{known_name(name): v for name, v in options.items()}}
        tables = {
            name: self._opened(getattr(request, name), request)
            for name in ("boreholes", "boundary", "profiles", "classes")
        }
        return replace(request, values=values, **tables)

    def _opened(self, source: Any, request: Request, named: Columns | None = None) -> Any:
        """A DataFrame as a table, whose files are sought from the working folder. Anything else stays as it is."""
        if not hasattr(source, "convert_dtypes"):
            return source
        from ..geo.geofiles import table_of_frame

        table = table_of_frame(source, "the DataFrame", Path.cwd())
        return table if table.shapes else located(table, self._gis, request.crs, named)


def _listed(value: Any) -> Sequence[Any]:
    if isinstance(value, (list, tuple, set)):
        return list(value)
    return [] if value is None else [os.fspath(value) if isinstance(value, os.PathLike) else value]
