"""A survey as it stands in its folder."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..geo.gis import Gis
from ..inputs.copies import InputCopies
from ..inputs.declared import INPUTS
from ..steps.curves import Reading
from ..storage.decisions import Decisions
from ..storage.facts import Facts
from ..storage.publication import leftovers
from ..storage.store import SiteState, Store
from ..tables.table import Row, Table
from .memory import Memory

CSV_FILE = "sites.csv"
SETTINGS_FILE = "settings.json"
SETTINGS_ASIDE = "settings-used.json"  # takes its place where settings.json is the user's
CALIBRATION_FILES = ("law.json", "calibration.png")


@dataclass(eq=False)
class State:
    """What an update starts from. The user's changes and the request are taken into it before any step runs."""

    folder: Path
    store: Store | None = None  # None where no survey is there yet
    facts: Facts = field(default_factory=Facts)
    layer: Table | None = None  # the sites in sites.gpkg, with whatever the user has typed there
    memory: Memory = field(default_factory=Memory)
    sites: dict[str, SiteState] = field(default_factory=dict)
    decisions: Decisions = field(default_factory=Decisions)
    in_csv: dict[str, Row] = field(default_factory=dict)  # by site: the cells of sites.csv as they were last seen
    losses: list[str] = field(default_factory=list)  # what of the user's could not be taken in

    @classmethod
    def read(cls, store: Store, gis: Gis) -> State:
        folder = store.path.parent
        facts = Facts.of(store.meta())
        memory = store.memory()
        sites = store.states()
        # An update that could not write sites.csv has left that file behind the results, in these cells.
        behind = memory.get("csv_cells", {}) if CSV_FILE in facts.unwritten else {}
        return cls(
            folder=folder,
            store=store,
            facts=facts,
            layer=gis.read_layer(store.path),
            memory=Memory.restored(memory, facts.settings, folder),
            sites=sites,
            in_csv={key: {**(site.written or {}), **behind.get(key, {})} for key, site in sites.items()},
            decisions=store.decisions(),
        )

    def readings(self) -> dict[str, Reading]:
        """Unpack the sites' last readings, by their keys."""
        return {key: Reading.restored(site.reading) for key, site in self.sites.items() if site.reading}

    def rename(self, new_keys: Mapping[str, str]) -> None:
        """Give sites new keys."""
        self.memory = self.memory.renamed(new_keys)
        self.decisions = self.decisions.renamed(new_keys)
        self.sites = {new_keys.get(key, key): site for key, site in self.sites.items()}


def leftover_maps(store: Store) -> list[Path]:
    """List the maps in a survey's folder that are out of date, and that QGIS has kept from being removed."""
    folder = store.path.parent
    inputs = InputCopies.restored(store.memory(INPUTS), folder)
    return leftovers(folder, Facts.of(store.meta()), inputs.files)
