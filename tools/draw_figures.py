"""Draw the figures of docs/peaks.md, from synthetic records."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from hvmap.core.formats.model import Curve, Record
from hvmap.core.ground.profile import Profile
from hvmap.core.peaks.measurement import measure
from hvmap.core.peaks.verdict import Edit, Site, judge
from hvmap.core.plots import record
from hvmap.core.plots.hv import View, draw_hv
from hvmap.core.plots.style import save_figure
from hvmap.core.settings import Settings
from hvmap.core.simulation import noise

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SIZE = 120_000


def site_of(source: Any) -> Site:
    measurement = measure(
        source if isinstance(source, Curve) else Record.from_arrays(source[0], source[1], source[2], 100.0), Settings()
    )
    return Site(measurement, Settings(), judge(measurement, Settings()), Edit())


def ground(thickness: list[float], vs: list[float]) -> Any:
    layers = np.array([[*thickness, 0], vs, [2600] * len(vs), [2] * len(vs), [15] * len(vs)])
    return noise.ambient(Profile(*layers), SIZE, 100.0, np.random.default_rng(1))


def draw_cases(figure: Any) -> None:
    rng, soil, frequency = np.random.default_rng(0), ground([20], [240, 1000]), np.geomspace(0.1, 50, 300)

    def bell(centre: float, height: float, width: float) -> Curve:
        return Curve(
            frequency, 1 + (height - 1) * np.exp(-((np.log(frequency / centre) / width) ** 2)), np.full(300, 0.2), 30
        )

    cases = [
        soil + noise.wind(SIZE, 100.0, rng, 1.3),
        soil + noise.machine(SIZE, 100.0, rng, 1.2, 4),
        ground([5, 150], [130, 500, 1800]),
        bell(2, 4, 1.0),
        bell(2, 1.9, 0.3),
        bell(19, 4, 0.3),
        soil[:, :6000],
        soil * [[0.15], [1], [1]],
        ground([], [1500]),
    ]
    for panel, case in zip(figure.subfigures(3, 3).ravel(), cases):
        site = site_of(case)
        draw_hv(panel, site, View(windows=False, methods=False))
        panel.axes[0].get_legend().remove()
        flags = textwrap.fill(site.verdict.fields()["flags"].replace(",", ", "), 44, break_on_hyphens=False)
        panel.axes[0].set_title(f"{site.verdict.quality}\n{flags}".strip(), fontsize=8.5)


def draw_methods(figure: Any) -> None:
    rng = np.random.default_rng(0)
    site = site_of(ground([40], [220, 1000]) + noise.footsteps(SIZE, 100.0, rng, 3, 60))
    views: list[Any] = [draw_hv, record.draw_spectra, record.draw_waveforms, record.draw_phase]
    for panel, draw in zip(figure.subfigures(2, 2).ravel(), views):
        draw(panel, site, View())


if __name__ == "__main__":
    save_figure(IMAGES / "cases.png", (10, 7.5), draw_cases)
    save_figure(IMAGES / "methods.png", (10, 6.2), draw_methods)
