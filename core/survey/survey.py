"""The Survey, through which the dock, Processing, the command line and Python all work."""

from __future__ import annotations

import logging
from concurrent.futures import Executor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Callable, ClassVar

from ..errors import InputError, SettingError, naming
from ..feedback import Feedback
from ..geo.gis import Gis
from ..inputs.reader import TableReader
from ..inputs.site_settings import site_settings
from ..peaks.verdict import Edit, Site
from ..settings import SITE_STAGES, SPECS, known_name
from ..storage.facts import Facts
from ..storage.publication import finish_interrupted, in_charge_of
from ..storage.schema import SITES_FILE
from ..storage.store import Store
from ..tables.references import Found
from ..tables.write import with_coordinates
from ..workers.site import analyse_found
from . import review, update
from .applying import apply_run, apply_selection, apply_update
from .changes import take_in_changes
from .deciding import fields_after, save_decision, with_typed_values
from .format_1 import recall
from .memory import Memory, with_own_settings
from .options import request_from
from .plan import Plan, plan_update
from .request import Request, as_list
from .results import Results
from .state import State

_LOG = logging.getLogger("hvmap")


class Survey:
    """Sites, inputs, settings and decisions, stored with the results in one folder.

    Make one with ``Survey.create``, or open one with ``Survey.open``. The folder is the survey: this object keeps
    nothing else, and every change is saved at once. A decision changes its site's row straight away, and ``update``
    then brings the calibration and the maps after it. Messages go to the logger ``hvmap``.

    Attributes
    ----------
    folder : pathlib.Path
        Where the results are.

    Examples
    --------
    The examples of this class all use a table of known peaks, and each goes on from the one before.

    >>> import hvmap, pathlib
    >>> _ = pathlib.Path("sites.csv").write_text('''site,lon,lat,f0
    ... A,4.350,50.850,1.0
    ... B,4.353,50.850,1.2
    ... C,4.350,50.852,1.4
    ... D,4.353,50.852,1.6
    ... ''')
    >>> survey = hvmap.Survey.create("sites.csv", "results", cell_size=20)
    >>> (survey.folder / "depth.tif").exists()
    True
    """

    default_gis: ClassVar[Gis | None] = None  # GeoPandas and rasterio, unless the host has its own

    def __init__(self, folder: str | Path, gis: Gis | None = None, feedback: Feedback | None = None) -> None:
        self.folder = Path(folder)
        self._gis = gis or self.default_gis or _geopandas_and_rasterio()
        self._feedback = feedback or Feedback(info=_LOG.info, warn=_LOG.warning)

    def __repr__(self) -> str:
        return f"Survey({str(self.folder)!r})"

    @classmethod
    def create(cls, sites: Any, folder: str | Path, **options: Any) -> Survey:
        """Find every site's peak, estimate the ground, and write the results and the maps into a folder.

        Parameters
        ----------
        sites : path, DataFrame or GeoDataFrame
            A table with a row for each site, which names its record or curve or states its f0 in Hz; or a folder
            of records.
        folder : path
            Where to write. If it holds the same survey, its decisions and its other inputs stay.
        **options
            Any setting, and any input with its columns, by the names on the reference page: ``window_length=40``,
            ``boreholes="holes.csv"``, ``depth_column="DTB"``. An input that is a table or a layer may be a
            (Geo)DataFrame. Also ``settings``, a settings file; ``positions``, the waypoints of a folder of records;
            ``crs`` and ``encoding``, for tables that state none; and ``executor``, any
            ``concurrent.futures.Executor`` to analyse the sites on.

        Returns
        -------
        Survey

        Raises
        ------
        HvmapError
            If an input or a setting cannot be used. A site that cannot is a row of quality ``failed`` instead.

        Examples
        --------
        >>> import hvmap
        >>> law = {"depth_law": "power", "depth_a": 96, "depth_b": -1}
        >>> survey = hvmap.Survey.create("sites.csv", "results", cell_size=20, **law)
        >>> survey.sites.depth.round().tolist()
        [96.0, 80.0, 69.0, 60.0]
        """
        survey = cls(Path(folder).absolute(), options.pop("gis", None), options.pop("feedback", None))
        executor = options.pop("executor", None)
        survey.run(request_from([sites], options, survey._gis), executor)
        return survey

    @classmethod
    def open(cls, folder: str | Path, gis: Gis | None = None, feedback: Feedback | None = None) -> Survey:
        """Open a survey that this or an earlier release has written. It needs neither its records nor its inputs.

        Parameters
        ----------
        folder : path
            The survey's folder, or the ``sites.gpkg`` in it.
        gis, feedback : optional
            For hvmap's own front ends: what reads and writes layers, and where the messages go.

        Returns
        -------
        Survey

        Raises
        ------
        HvmapError
            If the folder holds no survey.

        Examples
        --------
        >>> import hvmap
        >>> hvmap.Survey.open("results").folder.name
        'results'
        """
        path = Path(folder).absolute()
        survey = cls(path.parent if path.name == SITES_FILE else path, gis, feedback)
        finish_interrupted(survey.folder, survey._feedback)
        if survey._store() is None:
            raise _no_survey_in(folder)
        return survey

    @property
    def sites(self) -> Any:
        """The sites as they now stand: a GeoDataFrame with the columns of ``sites.csv``.

        It is a copy, so that changing it changes nothing. The reference page has each field's meaning and unit.

        Examples
        --------
        >>> import hvmap
        >>> hvmap.Survey.open("results").sites.f0.tolist()
        [1.0, 1.2, 1.4, 1.6]
        """
        from ..geo.geofiles import frame_of

        return frame_of(with_coordinates(self.results().sites))

    @property
    def settings(self) -> dict[str, Any]:
        """The survey's settings by name, with None for an automatic one. It is a copy; ``update`` changes them.

        Examples
        --------
        >>> import hvmap
        >>> hvmap.Survey.open("results").settings["cell_size"]
        20.0
        """
        return asdict(self.results().facts.settings)

    def pick(self, site: Any, f0: float | str | None) -> None:
        """Set a site's f0 by hand. The pick outlasts every update, until the site is measured again.

        Parameters
        ----------
        site : str or int
            The site's name or, where names repeat, its ``hv_site``.
        f0 : float, str or None
            The frequency in Hz, which has to lie on the site's curve. None says that the site has no peak.

        Raises
        ------
        HvmapError
            If there is no such site, or the frequency is out of range.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results")
        >>> survey.pick("B", 1.25)
        >>> print(survey.sites.f0[1], survey.sites.picked_by[1])
        1.25 manual
        """

        def change(results: Results, index: int, edit: Edit) -> Edit:
            return review.without_peak(edit) if f0 is None else review.picked(edit, results.site(index), f0)

        self._decide(site, change)

    def exclude(self, site: Any, excluded: bool = True) -> None:
        """Leave a site out of the calibration and the maps. It keeps its row.

        Parameters
        ----------
        site : str or int
            As for ``pick``.
        excluded : bool
            False takes the site back in.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results")
        >>> survey.exclude("C")
        >>> survey.sites.loc[2, "flags"]
        'excluded'
        """
        self._decide(site, lambda results, index, edit: replace(edit, excluded=bool(excluded)))

    def accept(self, site: Any) -> None:
        """Confirm a site's result: it needs no more review, and a ``poor`` peak goes on the maps.

        Parameters
        ----------
        site : str or int
            As for ``pick``.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results")
        >>> survey.accept("A")
        >>> survey.sites.loc[0, "flags"]
        'accepted'
        """
        self._decide(site, lambda results, index, edit: review.accepted(edit, results.sites.rows[index]))

    def reset(self, site: Any) -> None:
        """Take back every decision on a site. Settings of its own stay.

        Parameters
        ----------
        site : str or int
            As for ``pick``.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results")
        >>> survey.reset("B")
        >>> print(survey.sites.f0[1], survey.sites.picked_by[1])
        1.2 table
        """
        self._decide(site, lambda results, index, edit: Edit())

    def configure(self, site: Any, **settings: Any) -> None:
        """Give a site settings of its own. They take effect in the next ``update``.

        Parameters
        ----------
        site : str or int
            As for ``pick``.
        **settings
            Any settings of reading, spectra or peaks. None gives one back to the survey.

        Raises
        ------
        HvmapError
            For a setting of the whole survey, or a value that is not allowed.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results")
        >>> survey.configure("A", window_length=60, peak_fmin=0.5)
        >>> survey.configure("A", window_length=None)
        """
        values = {known_name(name): None if value is None else str(value) for name, value in settings.items()}
        if shared := [name for name in values if SPECS[name].stage not in SITE_STAGES]:
            raise SettingError(f"{shared[0]} is a setting of the whole survey, and not of one site.")
        with in_charge_of(self.folder, self._feedback, wait_s=1):
            results = Results.open(self.folder, self._gis)
            if results.store is None:
                raise _no_survey_in(self.folder)
            key = results.keys[results.index_of(site)]
            own = with_own_settings(results.own_settings(), [key], values)
            results.facts.settings.revised(own.get(key, {}))  # raises for a value that is not allowed
            results.store.set_memory({"own": own}, maps_stale=True)

    def add(self, sites: Any, **options: Any) -> Survey:
        """Add sites, such as the next field day's, and update. A site of the same name and place is replaced.

        Parameters
        ----------
        sites : path, DataFrame or GeoDataFrame, or a list of them
            As for ``create``.
        **options
            As for ``update``.

        Returns
        -------
        Survey
            This survey.

        Examples
        --------
        >>> import hvmap, pandas
        >>> more = pandas.DataFrame({"site": ["E"], "lon": [4.356], "lat": [50.851], "f0": [1.5]})
        >>> hvmap.Survey.open("results").add(more).sites.site.tolist()
        ['A', 'B', 'C', 'D', 'E']
        """
        return self.update(add=sites, **options)

    def update(self, **options: Any) -> Survey:
        """Redo what is out of date after decisions, after changes to the input files, or under new options.

        Parameters
        ----------
        **options
            Those of ``create``. Each takes the place of what the survey remembers, and all else stays. Also
            ``forget``, a name or a list of them: inputs to drop, settings to reset, or site tables that were added.

        Returns
        -------
        Survey
            This survey.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results").update(extra_maps=True)
        >>> (survey.folder / "t0.tif").exists()
        True
        >>> survey.update(forget="extra_maps").settings["extra_maps"]
        False
        """
        executor = options.pop("executor", None)
        added = as_list(options.pop("add", None))
        self.revise(request_from(added, options, self._gis), executor)
        return self

    def invert(self, **options: Any) -> Survey:
        """Update, and add Vs profiles, Vs30 in m/s and site classes. They then follow every update.

        H/V alone gives no velocity. The survey needs boreholes, measured profiles or a depth law of your choice.

        Parameters
        ----------
        **options
            As for ``update``.

        Returns
        -------
        Survey
            This survey.

        Examples
        --------
        >>> import hvmap
        >>> site = hvmap.Survey.open("results").invert(site_classes="ec8").sites.iloc[0]
        >>> bool(site.vs30_lo < site.vs30 < site.vs30_hi)
        True
        """
        return self.update(**{"invert": True, **options})

    def out_of_date(self) -> list[str]:
        """List what ``update`` would redo. This reads no record, and changes nothing.

        Returns
        -------
        list of str
            Some of ``curves``, ``profiles``, ``table``, ``calibration`` and ``maps``, in that order.

        Examples
        --------
        >>> import hvmap
        >>> survey = hvmap.Survey.open("results")
        >>> survey.exclude("D")
        >>> survey.out_of_date()
        ['table', 'maps']
        >>> survey.update().out_of_date()
        []
        """
        return self.due(Request())

    # What follows is for hvmap's own front ends.

    def results(self) -> Results:
        """Open the sites as they stand, with their curves and maps."""
        return with_typed_values(Results.open(self.folder, self._gis), self._gis, self._feedback.warn)

    def preview(self, site: Any, **settings: Any) -> Site:
        """Analyse a site's record under settings of its own, with its decisions. Nothing is written."""
        results = self.results()
        index = results.index_of(site)
        memory = self._state(Feedback()).memory
        roster = memory.sites.roster(self._gis)
        row = roster.keys.index(results.keys[index])
        own = {name: value for name, value in settings.items() if value is not None}
        (used,) = site_settings(roster.table.take([row]), memory.settings, {0: own}, Feedback())
        files = roster.files[row]
        if isinstance(used, str):
            raise InputError(used)
        if not isinstance(files, Found):
            raise InputError(f"The record of {results.names[index]} was not found.")
        return replace(analyse_found(files, used), edit=results.edit(index))

    def due(self, request: Request) -> list[str]:
        """List the steps that ``revise`` would take."""
        finish_interrupted(self.folder, self._feedback)
        return update.out_of_date(self._plan(apply_update, request, Feedback()))

    def run(self, request: Request, executor: Executor | None = None, selection: bool = False) -> Results:
        """Run the request's sites, and read all their records. A selection leaves the survey's other sites."""
        with in_charge_of(self.folder, self._feedback):
            protected = request.protected
            if selection and self._store() is not None:
                plan = self._plan(apply_selection, request, self._feedback)
                protected = [path for path in protected if path.name != SITES_FILE]  # they may be the layer's own
            else:
                plan = self._plan(apply_run, request, self._feedback, trust_stamps=False)
            return update.carry_out(plan, protected, executor, self._feedback)

    def revise(self, request: Request, executor: Executor | None = None) -> Results:
        """Update the survey, and add the request's sites if it has any."""
        with in_charge_of(self.folder, self._feedback):
            plan = self._plan(apply_update, request, self._feedback)
            return update.carry_out(plan, request.protected, executor, self._feedback)

    def _decide(self, site: Any, change: Callable[[Results, int, Edit], Edit]) -> None:
        results = self.results()
        index = results.index_of(site)
        with naming(site):
            edit = change(results, index, results.edit(index))
        save_decision(results, index, edit, fields_after(results, self._gis, index, edit))

    def _store(self) -> Store | None:
        store = Store.open(self.folder / SITES_FILE)
        return store if store and Facts.of(store.meta()).is_of_a_survey else None

    def _state(self, feedback: Feedback) -> State:
        store = self._store()
        if store is None:
            return State(self.folder)
        state = State.read(store, self._gis)
        if state.layer is not None and not state.memory.sites:
            recall(state, store, state.layer, self._gis, feedback)
        return state

    def _plan(
        self,
        apply: Callable[[State, Request, TableReader], Memory],
        request: Request,
        feedback: Feedback,
        trust_stamps: bool = True,
    ) -> Plan:
        """Read the folder, take in the user's changes and then the request, and plan the steps."""
        state = self._state(feedback)
        if state.store is None and apply is apply_update:
            raise _no_survey_in(self.folder)
        take_in_changes(state, self._gis, feedback)
        state.memory = apply(state, request, TableReader(self.folder, self._gis, state.memory.settings, feedback))
        return plan_update(state, self._gis, feedback, trust_stamps)


def _geopandas_and_rasterio() -> Gis:
    from ..geo.geofiles import GeoFiles

    return GeoFiles()


def _no_survey_in(folder: str | Path) -> InputError:
    return InputError(f"{folder} holds no survey of hvmap's. Run the survey first.")
