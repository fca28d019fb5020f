"""A survey as it stands in its folder."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..geo.gis import Gis
from ..settings import Settings
from ..storage.decisions import Decisions
from ..storage.store import SiteState, Store
from ..tables.table import Table
from .memory import Memory
from .memory_format import restored_memory
from .readings import Reading


@dataclass(eq=False)
class State:
    """Without a store, no survey is there yet. ``losses`` says what of the user's could not be taken in."""

    folder: Path
    store: Store | None = None
    meta: dict[str, Any] = field(default_factory=dict)
    layer: Table | None = None
    memory: Memory = field(default_factory=Memory)
    sites: dict[str, SiteState] = field(default_factory=dict)
    decisions: Decisions = field(default_factory=Decisions)
    losses: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, store: Store, gis: Gis) -> State:
        """Results of format 1 have no memory yet."""
        folder, meta, stored = store.path.parent, store.meta(), store.memory()
        settings = Settings(**meta["settings"])
        memory = (
            restored_memory(stored, settings, folder)
            if "sites" in stored
            else Memory(settings, own=stored.get("own", {}))
        )
        return cls(folder, store, meta, gis.read_layer(store.path), memory, store.states(), store.decisions())

    @property
    def readings(self) -> dict[str, Reading]:
        return {key: Reading(**site.reading) for key, site in self.sites.items() if site.reading}

    @property
    def files(self) -> dict[str, str]:
        """What hvmap wrote into the folder, with the digests that it has of them."""
        return dict(self.meta.get("files") or dict.fromkeys(self.meta.get("outputs", []), ""))

    def rename(self, names: dict[str, str]) -> None:
        """Give sites new keys."""
        self.memory, self.decisions = self.memory.renamed(names), self.decisions.renamed(names)
        self.sites = {names.get(key, key): site for key, site in self.sites.items()}
