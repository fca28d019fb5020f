"""What a store says about its results as a whole. The keys in quotes here are part of the stored format."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..ground.calibration import Calibration, law_from_json, law_to_json
from ..ground.laws import DepthLaw
from ..ground.profile import Profile
from ..mapping.surface import Validation
from ..mapping.variogram import Variogram
from ..settings import Settings


def stored_law(law: DepthLaw) -> dict[str, Any]:
    """Give a law the form in which the store holds it, which is that of a law file."""
    return dict(json.loads(law_to_json(law)))


def restored_law(stored: Mapping[str, Any]) -> DepthLaw:
    """Read what ``stored_law`` wrote."""
    return law_from_json(json.dumps(stored))


@dataclass(frozen=True, eq=False)
class CalibrationFacts:
    """The boreholes that a law was fitted to. ``statistics`` are kept for other programs, and hvmap reads none."""

    method: str
    f0_hz: FloatArray
    depth_m: FloatArray
    f0_error_hz: FloatArray
    statistics: Mapping[str, object]

    @classmethod
    def of(cls, calibration: Calibration) -> CalibrationFacts:
        return cls(
            method=calibration.method,
            f0_hz=calibration.f0_hz,
            depth_m=calibration.depth_m,
            f0_error_hz=calibration.f0_error_hz,
            statistics=calibration.summary(),
        )

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> CalibrationFacts:
        f0_hz, depth_m, f0_error_hz = np.array(stored["pairs"]).T
        statistics = {name: value for name, value in stored.items() if name != "pairs"}
        return cls(stored["method"], f0_hz, depth_m, f0_error_hz, statistics)

    def stored(self) -> dict[str, Any]:
        pairs = np.column_stack([self.f0_hz, self.depth_m, self.f0_error_hz])
        return {**self.statistics, "pairs": pairs.tolist()}


@dataclass(frozen=True)
class MapFacts:
    """How the f0 map was made, and how well it predicts. ``cross_validation`` has a sentence for each main map."""

    method: str
    variogram: Variogram
    validation: Validation
    cross_validation: Mapping[str, str]
    reach_m: float

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> MapFacts:
        return cls(
            method=stored["method"],
            variogram=Variogram(**stored["variogram"]),
            validation=Validation(**stored["validation"]),
            cross_validation=stored["cross_validation"],
            reach_m=stored["reach_m"],
        )

    def stored(self) -> dict[str, Any]:
        return {
            "variogram": asdict(self.variogram),
            "variogram_text": str(self.variogram),
            "validation": asdict(self.validation),
            "method": self.method,
            "cross_validation": self.cross_validation,
            "reach_m": self.reach_m,
        }


@dataclass(frozen=True)
class NoMaps:
    """Why a survey has no maps."""

    error: str

    def stored(self) -> dict[str, Any]:
        return {"error": self.error}


@dataclass(frozen=True, eq=False)
class AmplificationFacts:
    """How the amplification was estimated, so that the dock and the report can show the same."""

    settings: Settings
    layers: Profile | None

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> AmplificationFacts:
        layers = Profile(**stored["layers"]) if stored.get("layers") else None
        return cls(Settings(**stored.get("settings", {})), layers)

    def stored(self) -> dict[str, Any]:
        columns = None
        if self.layers:
            columns = {name: values.tolist() for name, values in vars(self.layers).items()}
        return {"settings": self.settings.of_stages("amplification"), "layers": columns}


@dataclass(frozen=True, eq=False)
class Facts:
    """The store's meta table. A fact that a store lacks has its default."""

    # Of any results.
    release: str = ""  # of the hvmap that wrote them
    created: str = ""
    source: str = ""  # the name of the site table
    id_column: str = ""
    settings: Settings = field(default_factory=Settings)
    law: DepthLaw | None = None
    calibration: CalibrationFacts | None = None
    trend: str | None = None  # of Vs with depth, in words; None unless the sites were inverted
    scheme: str | None = None  # of the site classes
    amplification: AmplificationFacts | None = None

    # Of a survey's folder.
    maps: MapFacts | NoMaps | None = None
    maps_stale: bool = False  # something was decided since the last update
    digests: Mapping[str, str | None] = field(default_factory=dict)  # of what each step last rested on
    outputs: tuple[str, ...] = ()  # the files that hold the present results
    files: Mapping[str, str] = field(default_factory=dict)  # all that hvmap has written, with their digests
    unwritten: tuple[str, ...] = ()  # the outputs that another program had locked
    layer: str = ""  # the digest of the layers in sites.gpkg
    publication: str = ""  # the name of the update that wrote them

    # Only in results of earlier formats.
    layout: tuple[str, ...] | None = None  # every column that hvmap wrote, as layer.column
    map_inputs: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, meta: Mapping[str, Any]) -> Facts:
        """Read what ``Store.meta`` gives."""
        outputs = tuple(meta.get("outputs", ()))
        calibration = meta.get("calibration")
        amplification = meta.get("amplification")
        return cls(
            release=meta.get("hvmap", ""),
            created=meta.get("created", ""),
            source=meta.get("source", ""),
            id_column=meta.get("id_column", ""),
            settings=Settings(**meta.get("settings", {})),
            law=restored_law(meta["law"]) if meta.get("law") else None,
            calibration=CalibrationFacts.restored(calibration) if calibration else None,
            trend=(meta.get("inversion") or {}).get("trend"),
            scheme=meta.get("scheme"),
            amplification=AmplificationFacts.restored(amplification) if amplification else None,
            maps=_restored_maps(meta.get("maps")),
            maps_stale=bool(meta.get("maps_stale")),
            digests=meta.get("basis", {}),
            outputs=outputs,
            files=meta.get("files") or dict.fromkeys(outputs, ""),  # format 1 kept no digests
            unwritten=tuple(meta.get("unwritten", ())),
            layer=meta.get("layer", ""),
            publication=meta.get("publication", ""),
            layout=tuple(meta["layout"]) if "layout" in meta else None,
            map_inputs=meta.get("map_inputs", {}),
        )

    @property
    def is_of_a_survey(self) -> bool:
        """Whether the results are those of a whole survey, with its folder, and not a layer on its own."""
        return bool(self.outputs)

    def stored(self, *names: str) -> dict[str, Any]:
        """Give the facts of these names as ``Store.set_meta`` takes them."""
        return dict(self._stored_fact(name) for name in names)

    def _stored_fact(self, name: str) -> tuple[str, Any]:
        value = getattr(self, name)
        if name == "digests":
            return "basis", value
        if name == "trend":
            return "inversion", None if value is None else {"trend": value}
        if isinstance(value, Settings):
            return name, asdict(value)
        if isinstance(value, DepthLaw):
            return name, stored_law(value)
        if isinstance(value, (CalibrationFacts, MapFacts, NoMaps, AmplificationFacts)):
            return name, value.stored()
        return name, value


def _restored_maps(stored: Mapping[str, Any] | None) -> MapFacts | NoMaps | None:
    if not stored:
        return None
    if "error" in stored:
        return NoMaps(stored["error"])
    return MapFacts.restored(stored)
