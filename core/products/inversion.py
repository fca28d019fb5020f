"""One site's Vs profile on its own, for Python, the command line and Processing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..fields import CLASS_FIELDS, VELOCITY_FIELDS, SiteRecord, field_names
from ..files import staged_file
from ..flags import Flag, Quality
from ..ground.calibration import read_law
from ..ground.laws import law_from
from ..ground.profile import Profile
from ..inversion import anchors as anchored
from ..inversion import model as ground
from ..inversion.anchor_tables import dispersion_from
from ..inversion.anchors import Anchor, Dispersion
from ..inversion.classes import named_scheme, scheme_from
from ..inversion.ensemble import Inversion, kept_members
from ..inversion.fitting import POOR_FIT, fit_site, model_dispersion
from ..inversion.site import PeakToFit, Scale, class_fields, site_profiles, site_target, why_no_peak
from ..inversion.target import fall_for_depth
from ..inversion.trend import learn_trend, pairs_of_law
from ..peaks.verdict import Edit, Site
from ..plots.hv import View
from ..plots.inversion import draw_inversion
from ..plots.style import FIGURE_SUFFIXES, Figure, save_figure
from ..settings import Settings
from ..survey.review import picked
from ..tables.read import read_table
from ..tables.table import Row, tidy
from ..tables.write import write_arrays
from ..workers.site import analyse_site

_OF_THE_PEAK = ("f0", "f0_lo", "f0_hi", "a0", "quality", "flags")
_FALL_FACTOR = 1.55  # to each side, for the 95% interval of an f0 that is read off the curve's fall
_SAME_FALL = (0.8, 1.25)  # a doubtful peak within these factors of the fall is fitted as it is
_DEPTH_M = (0.5, 5000)
_VS = (40, 1800)
_VS30_DEPTH_M = 30


@dataclass(frozen=True, eq=False, repr=False)
class Inverted:
    """One site's Vs profiles and what follows from them, as ``invert`` returns them.

    Attributes
    ----------
    vs30 : float or None
        In m/s. It is None where nothing anchors the profile, or there is no peak.
    site_class : str or None
        The most probable class in the chosen scheme.
    message : str
        What anchors the profile, or why there is none.
    fields : dict
        The site's peak, its velocities with their 95% intervals, and its class, by the names on the reference page.

    Examples
    --------
    >>> import hvmap
    >>> unanchored = hvmap.invert("site.hv")
    >>> unanchored.vs30 is None, unanchored.message.startswith("No anchor.")
    (True, True)
    """

    vs30: float | None
    site_class: str | None
    message: str
    fields: Row
    site: Site
    inversion: Inversion | None = None
    dispersion: Dispersion | None = None

    def __repr__(self) -> str:
        return f"Inverted(vs30={self.vs30}, site_class={self.site_class!r})"

    @property
    def profiles(self) -> list[Profile]:
        """The central profile, and then the ensemble. Empty where there is no Vs30.

        Each has the arrays ``thickness`` in m, ``vs`` and ``vp`` in m/s, ``density`` in t/m³, and ``q``. They have an
        entry for each layer from the top, and the last is the half-space.

        Examples
        --------
        >>> import hvmap
        >>> central = hvmap.invert("site.hv", depth=25).profiles[0]
        >>> bool(central.vs[0] < central.vs[-1])
        True
        """
        if self.inversion is None:
            return []
        return [ground.profile_of(model.astype(float)) for model in self.inversion.members]

    def save(self, path: str | Path) -> None:
        """Write the central profile, or a figure of the ensemble and its fit.

        Parameters
        ----------
        path : path
            Its name ends in .csv for the profile, or in .png, .pdf or .svg for the figure.

        Raises
        ------
        HvmapError
            If there is no profile, or the name has another ending.

        Examples
        --------
        >>> import hvmap, pathlib
        >>> hvmap.invert("site.hv", depth=25).save("profile.csv")
        >>> pathlib.Path("profile.csv").read_text().splitlines()[0]
        'thickness,vs,vp,density,q'
        """
        path = Path(path)
        inversion = self.inversion
        if path.suffix.lower() not in (".csv", *FIGURE_SUFFIXES):
            raise SettingError(
                f"{path.name}: the name ends in .csv for the profile, or in {', '.join(FIGURE_SUFFIXES)}."
            )
        if inversion is None:
            raise InputError(f"{path.name} was not written, since there is no profile. {self.message}")
        if path.suffix.lower() == ".csv":
            profile = self.profiles[0]
            thickness = np.append(profile.thickness[:-1], np.nan)  # the half-space has none
            with staged_file(path) as staging:
                write_arrays(staging, {**vars(profile), "thickness": thickness}, digits=4)
            return

        def draw(figure: Figure) -> None:
            draw_inversion(figure, inversion, self.fields, self.site, View(), self.dispersion)

        save_figure(path, (12.5 if self.dispersion else 9, 4.4), draw)


def invert(
    files: Any,
    depth: float | None = None,
    vs: float | None = None,
    dispersion: Any = None,
    law: Any = None,
    f0: float | None = None,
    classes: Any = None,
    feedback: Feedback | None = None,
    **settings: Any,
) -> Inverted:
    """Find an ensemble of Vs profiles for one site, and from it Vs30 and the site class.

    H/V alone gives no velocity, so give at least one of ``depth``, ``vs``, ``dispersion`` and ``law``.

    Parameters
    ----------
    files : path, or list of paths
        The site's record or curve, as for ``analyse``.
    depth : float, optional
        The drilled depth to bedrock, in m.
    vs : float, optional
        The soil's known travel-time average Vs, in m/s.
    dispersion : path, optional
        A table of Rayleigh phase velocity against frequency.
    law : path, optional
        A depth law saved by a calibration.
    f0 : float, optional
        The bedrock's peak in Hz, in place of the automatic pick.
    classes : path, optional
        Your own scheme of site classes.
    feedback : optional
        For hvmap's own front ends: where the warnings go.
    **settings
        Any setting on the reference page, such as ``site_classes="ec8"``.

    Returns
    -------
    Inverted

    Raises
    ------
    HvmapError
        If a file cannot be used, or a value is not allowed.

    Examples
    --------
    ``site.hv`` is the synthetic curve of 25 m of soil at 200 m/s, on rock. Its Vs30 is 231 m/s.

    >>> import hvmap
    >>> result = hvmap.invert("site.hv", depth=25)
    >>> result.fields["vs30_lo"] < 231 < result.fields["vs30_hi"], result.site_class
    (True, 'D')
    """
    chosen = Settings().updated(settings)
    feedback = feedback or Feedback()
    anchors = _given_anchors(depth, vs, chosen)
    waves = dispersion_from(read_table(dispersion), feedback) if dispersion else None
    scheme = scheme_from(read_table(classes)) if classes else named_scheme(chosen.site_classes)
    own_law = read_law(law) if law else law_from(chosen)
    site = analyse_site(files, chosen)
    if f0 is not None:
        site = replace(site, edit=picked(Edit(), site, f0))
    stated = SiteRecord.of({name: tidy(value) for name, value in site.verdict.fields().items()})

    peak = stated
    remarks = ""
    fall = _fall_in_place_of_peak(stated, site, depth) if depth else None
    if fall:
        peak = fall
        remarks += (
            f" There is no sure peak, so the curve's fall from {fall.f0:.2g} Hz, which suits the depth, is fitted."
        )
    scale = Scale(anchors, ["the dispersion curve"] if waves else [], own_scale=False)
    if peak.f0 and anchored.is_anchor(own_law, chosen):
        scale = replace(scale, trend=learn_trend({}, pairs_of_law(own_law), []), own_scale=True)
        if anchors:
            remarks += " The law gives only the trend of Vs with depth."
        else:
            scale = replace(scale, anchors=[anchored.by_law(own_law, peak.f0)])

    inversion = None
    if why_no_peak(peak) and not waves:
        found = {"inv_note": f"{why_no_peak(peak)} {peak.message}", **class_fields(scheme, peak, seed=0)}
    else:
        fit = fit_site(site_target(PeakToFit.of(peak), site) if peak.f0 else None, waves, scale.anchors)
        found, models = site_profiles(peak, fit, scale, scheme, chosen.seed)
        if models is not None:
            inversion = Inversion(fit, kept_members(models))

    fields = {name: tidy(found.get(name)) for name in field_names(VELOCITY_FIELDS, CLASS_FIELDS)}
    fields["inv_note"] += remarks
    if inversion and peak.f0:
        fields["depth"] = tidy(np.exp(ground.log_depth(inversion.members[0].astype(float))))
    if inversion and waves:
        fields["dispersion_misfit"] = _dispersion_misfit(inversion, waves)
        fields["inv_note"] += _remarks_on_dispersion(fields["dispersion_misfit"], waves)
    fits_poorly = max(fields["inv_misfit"] or 0, fields.get("dispersion_misfit") or 0) > POOR_FIT
    if fits_poorly:
        stated = stated.with_flag(Flag.POOR_FIT)
    if inversion is None or fits_poorly:
        feedback.warn(fields["inv_note"])
    return Inverted(
        vs30=fields["vs30"],
        site_class=fields["site_class"],
        message=fields["inv_note"],
        fields={**stated.cells(_OF_THE_PEAK), **fields},
        site=site,
        inversion=inversion,
        dispersion=waves,
    )


def _fall_in_place_of_peak(stated: SiteRecord, site: Site, depth_m: float) -> SiteRecord | None:
    """Take the curve's fall for f0, where a drilled depth says that there is a contrast and no peak shows it.

    Wind also makes a curve fall, and so does a machine. The fall therefore has to be one that level layers can give.
    """
    is_unsure = stated.quality in (Quality.NO_PEAK, Quality.POOR)
    if not is_unsure or Flag.LOW_FREQUENCY_NOISE in stated.flags or not site.curve:
        return None
    fall = fall_for_depth(site.curve, depth_m)
    if not fall or _SAME_FALL[0] < (stated.f0 or 0) / fall < _SAME_FALL[1]:
        return None
    found = replace(stated, f0=fall, f0_lo=fall / _FALL_FACTOR, f0_hi=fall * _FALL_FACTOR)
    misfit = fit_site(site_target(PeakToFit.of(found), site)).misfit
    return found if misfit and misfit <= POOR_FIT else None


def _given_anchors(depth: Any, vs: Any, settings: Settings) -> list[Anchor]:
    anchors = []
    if depth is not None:
        anchors.append(anchored.drilled(_number("depth", depth, _DEPTH_M, "m"), settings))
    if vs is not None:
        anchors.append(anchored.known_vs(_number("vs", vs, _VS, "m/s"), settings))
    return anchors


def _number(name: str, value: Any, limits: tuple[float, float], unit: str) -> float:
    low, high = limits
    if not (isinstance(value, (int, float, np.integer, np.floating)) and low <= value <= high):
        raise SettingError(f"{name} is a number from {low:g} to {high:g} {unit}, not '{value}'.")
    return float(value)


def _dispersion_misfit(inversion: Inversion, waves: Dispersion) -> float:
    """Give the central profile's RMS misfit, in units of the dispersion curve's error."""
    velocity = model_dispersion(inversion.members[0].astype(float), waves.frequency_hz)
    return tidy(np.sqrt(np.mean((np.log(velocity / waves.velocity) / waves.error) ** 2)))


def _remarks_on_dispersion(misfit: float, waves: Dispersion) -> str:
    remarks = ""
    if misfit > POOR_FIT:
        remarks += f" The dispersion is missed by {misfit:.1f} times its error, so do not trust the intervals."
    reach_m = float(np.max(waves.velocity / waves.frequency_hz)) / 2  # a wave feels the ground to half its length
    if reach_m < _VS30_DEPTH_M:
        remarks += f" The dispersion reaches only about {reach_m:.0f} m down."
    return remarks
