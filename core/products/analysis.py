"""One site on its own, for Python and the command line."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..ground.laws import law_from
from ..peaks.verdict import Site
from ..plots.fonts import add_fallback_fonts
from ..plots.hv import View, draw_hv
from ..plots.style import save_figure
from ..settings import Settings
from ..steps.depth import site_ground
from ..tables.table import Row, tidy
from ..workers.site import analyse_site

_SIZE = (7.5, 4.5)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """``fields`` has all that a survey's row would have. ``f0`` is in Hz; it and ``a0`` are None without a peak."""

    f0: float | None
    a0: float | None
    quality: str
    message: str
    frequency: FloatArray
    hv: FloatArray
    fields: Row
    site: Site

    def __repr__(self) -> str:
        return f"Analysis(f0={self.f0}, a0={self.a0}, quality={self.quality!r})"

    def plot(self, path: str | Path | None = None) -> Any:
        """A matplotlib Figure of the curve and its peak. With a path, it is also saved as PNG, PDF or SVG."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        if path:
            save_figure(Path(path), _SIZE, lambda figure: draw_hv(figure, self.site, View()))
        figure = FigureCanvasAgg(Figure(_SIZE)).figure
        draw_hv(figure, self.site, View())
        add_fallback_fonts(figure)
        return figure


def analyse(files: Any, **settings: Any) -> Analysis:
    """Analyse the record or curve of one site: a file, a list of them, a folder or a pattern. Any setting applies."""
    chosen = Settings().updated(settings)
    site = analyse_site(files, chosen)
    fields = {name: tidy(value) for name, value in site.verdict.fields().items()}
    fields.update({name: tidy(value) for name, value in site_ground(law_from(chosen), fields).items()})
    frequency, hv = (site.curve.frequency_hz, site.curve.hv) if site.curve else np.empty((2, 0))
    return Analysis(fields["f0"], fields["a0"], fields["quality"], fields["message"], frequency, hv, fields, site)
