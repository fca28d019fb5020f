"""A site's numbers, its flags in plain words, and the SESAME checklist."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTextBrowser

from ..core.fields import SiteRecord, shown
from ..core.flags import Quality
from ..core.peaks.sesame import Criterion, criterion_row
from ..core.peaks.verdict import Site
from ..core.plots.style import GREEN, QUALITY_STYLE, RED
from ..core.tables.table import Row
from ..processing_provider.translation import tr

# A badge has its quality's colour on the map, except where that is white or too dark for a text.
_BADGE_COLOURS = {
    **{quality: colour for quality, (colour, _marker) in QUALITY_STYLE.items()},
    Quality.GOOD.value: "#9fdcb4",
    Quality.FAILED.value: "#f4a3a4",
}
_UNKNOWN_QUALITY_COLOUR = "#cccccc"
_CRITERION_MARKS = {True: f'<font color="{GREEN}">✔</font>', False: f'<font color="{RED}">✘</font>', None: "–"}


class Details(QTextBrowser):
    """The text under the plot. It describes one site, lists several, or explains the keys."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(70)

    def show_site(self, name: str, row: Row, site: Site | None) -> None:
        """Describe one site. ``site`` is None if it has no curve."""
        record = SiteRecord.of(row)
        parts = [
            f"<p><big><b>{escape(name)}</b></big> &nbsp;{_badge(row)}</p>",
            _numbers(record),
            _explanation(record, site),
        ]
        if site and site.verdict.peak:
            parts.append(f"<p><b>{tr('SESAME criteria')}</b></p>")
            parts.append(_checklist(site.verdict.peak.sesame))
        self.setHtml("".join(parts))

    def show_several(self, named_rows: list[tuple[str, Row]], total: int) -> None:
        """List the first sites of a selection that has ``total`` in all."""
        html = ""
        if total > len(named_rows):
            notice = tr("The first {} of {} selected sites are shown.").format(len(named_rows), total)
            html += f"<p>{notice}</p>"
        titles = (tr("Site"), "f0 (Hz)", tr("Depth (m)"), tr("Quality"))
        lines = ["".join(f"<th align=left>{title}</th>" for title in titles)]
        for name, row in named_rows:
            record = SiteRecord.of(row)
            cells = (escape(name), shown(record.f0), shown(record.depth), _badge(row))
            lines.append("".join(f"<td>{cell}</td>" for cell in cells))
        self.setHtml(html + _wide_table(lines))

    def show_keys(self, meanings: dict[str, str]) -> None:
        """Explain what each key does, and the mouse."""
        rows = [
            f"<tr><td><b>{escape(key)}</b>&nbsp;&nbsp;</td><td>{escape(meaning)}</td></tr>"
            for key, meaning in meanings.items()
        ]
        mouse = tr("On a plot, the wheel zooms, a drag pans, and a right click resets.")
        self.setHtml(f"<table>{''.join(rows)}</table><p>{mouse}</p>")


def _wide_table(lines: list[str]) -> str:
    """Make a table of the full width from the HTML of each line's cells."""
    rows = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table width=100%>{rows}</table>"


def _badge(row: Row) -> str:
    """Write a site's quality on its colour. A word of the user's own is shown too."""
    quality = str(row.get("quality"))
    colour = _BADGE_COLOURS.get(quality, _UNKNOWN_QUALITY_COLOUR)
    text = tr(quality)
    if SiteRecord.of(row).is_excluded:
        text += tr(", excluded")
    return f'<span style="background-color:{colour}; color:#1d1d1d">&nbsp;{escape(text)}&nbsp;</span>'


def _numbers(site: SiteRecord) -> str:
    """Write a line each for the peak, the depth and Vs30, as far as the site has them. Its class ends the last."""
    if not site.f0:
        return ""
    lines = [_peak_line(site)]
    if site.depth_lo:
        depth = f"{tr('Depth')} <b>{shown(site.depth)}</b> m ({shown(site.depth_lo)}–{shown(site.depth_hi)})"
        lines.append(f"{depth} &nbsp; Vs <b>{shown(site.vs)}</b> m/s")
    if site.inv_note and site.vs30:
        lines.append(f"Vs30 <b>{shown(site.vs30)}</b> m/s ({shown(site.vs30_lo)}–{shown(site.vs30_hi)})")
    if site.class_all:
        lines[-1] += f" &nbsp; {tr('Class')} <b>{escape(shown(site.site_class))}</b>"
        if site.class_prob is not None:
            lines[-1] += f" ({site.class_prob:.0%})"
    return f"<p>{'<br>'.join(lines)}</p>"


def _peak_line(site: SiteRecord) -> str:
    """Write f0 with its interval, or else with its standard deviation, and A0."""
    if site.f0_lo:
        spread = f"Hz ({shown(site.f0_lo)}–{shown(site.f0_hi)})"
    elif site.f0_std:
        spread = f"± {shown(site.f0_std)} Hz"
    else:
        spread = "Hz"
    return f"f0 <b>{shown(site.f0)}</b> {spread} &nbsp; A0 <b>{shown(site.a0)}</b>"


def _explanation(record: SiteRecord, site: Site | None) -> str:
    """Write the reason for the site's result, and under it a bullet for each remark."""
    reason, remarks = _split_message(record.message, site)
    notes = []
    if record.picked_by in ("manual", "neighbours"):
        notes.append(_overruled_pick(record, has_curve=site is not None))
    notes.extend(remarks)
    if record.depth_note:
        notes.append(tr("Depth {}.").format(record.depth_note))
    if record.inv_note and record.f0:
        notes.append(tr("Vs profile: {}").format(record.inv_note))
    bullets = [f'<p style="margin:2px 0 0 10px; text-indent:-10px">• {escape(note)}</p>' for note in notes if note]
    return f"<p>{escape(reason)}</p>{''.join(bullets)}"


def _split_message(message: str, site: Site | None) -> tuple[str, list[str]]:
    """Break a site's message into its reason and its remarks: the sentence of each flag, and then all the rest.

    A message that does not start with the verdict's reason stays whole.
    """
    if site is None:
        return message, []
    reason = site.verdict.reason if message.startswith(site.verdict.reason) else message
    rest = message[len(reason) :]
    remarks = []
    for sentence in site.verdict.flags.values():
        rest = rest.replace(sentence, "")
        if sentence in message:
            remarks.append(sentence)
    remarks.append(rest.strip())
    return reason, remarks


def _overruled_pick(site: SiteRecord, has_curve: bool) -> str:
    """Say what f0 was before a person or the neighbours chose another. The text is empty if nothing is known."""
    if not site.f0_auto:
        return tr("The picker found no peak.") if has_curve else ""
    sentence = tr("The automatic pick is {} Hz.") if has_curve else tr("The table has {} Hz.")
    return sentence.format(shown(site.f0_auto))


def _checklist(criteria: Iterable[Criterion]) -> str:
    lines = []
    for criterion in criteria:
        _, title, test, _ = criterion_row(criterion)
        lines.append(
            f"<td>{_CRITERION_MARKS[criterion.passed]}</td>"
            f"<td>{escape(tr(title))}</td>"
            f"<td align=right><nobr>{escape(test)}</nobr></td>"
        )
    return _wide_table(lines)
