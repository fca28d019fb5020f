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
    """One site's H/V curve and its peak, as ``analyse`` returns them.

    Attributes
    ----------
    f0, a0 : float or None
        The peak's frequency in Hz, and H/V there. Both are None where the curve has no peak.
    quality : str
        ``good``, ``fair``, ``poor`` or ``no-peak``.
    message : str
        Why this is the result, and what to do about it.
    frequency, hv : numpy.ndarray
        The mean curve, against frequency in Hz.
    fields : dict
        All that a survey's row would have, by the names on the reference page.

    Examples
    --------
    >>> import hvmap
    >>> result = hvmap.analyse("site.hv")
    >>> round(float(result.frequency[result.hv.argmax()]))
    2
    >>> result.fields["f0_lo"] < result.f0 < result.fields["f0_hi"]
    True
    """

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
        """Draw the curve and its peak.

        Parameters
        ----------
        path : path, optional
            A file to save the figure to as well. Its name ends in .png, .pdf or .svg.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import hvmap, os
        >>> figure = hvmap.analyse("site.hv").plot("site.png")
        >>> os.path.exists("site.png")
        True
        """
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        if path:
            save_figure(Path(path), _SIZE, lambda figure: draw_hv(figure, self.site, View()))
        figure = FigureCanvasAgg(Figure(_SIZE)).figure
        draw_hv(figure, self.site, View())
        add_fallback_fonts(figure)
        return figure


def analyse(files: Any, **settings: Any) -> Analysis:
    """Find the H/V peak of one site.

    Parameters
    ----------
    files : path, or list of paths
        The site's record or its ready curve: a file, several, a folder or a pattern.
    **settings
        Any setting on the reference page, such as ``window_length=40``.

    Returns
    -------
    Analysis

    Raises
    ------
    HvmapError
        If the files cannot be used, or a setting is not allowed. A curve without a peak is no error.

    Examples
    --------
    ``site.hv`` is a synthetic curve of ground that resonates at 2 Hz.

    >>> import hvmap
    >>> result = hvmap.analyse("site.hv", peak_fmin=0.5)
    >>> round(result.f0), result.quality
    (2, 'good')
    """
    chosen = Settings().updated(settings)
    site = analyse_site(files, chosen)
    fields = {name: tidy(value) for name, value in site.verdict.fields().items()}
    fields.update({name: tidy(value) for name, value in site_ground(law_from(chosen), fields).items()})
    return Analysis(
        f0=fields["f0"],
        a0=fields["a0"],
        quality=fields["quality"],
        message=fields["message"],
        frequency=site.curve.frequency_hz if site.curve else np.empty(0),
        hv=site.curve.hv if site.curve else np.empty(0),
        fields=fields,
        site=site,
    )
