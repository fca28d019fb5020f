"""A site's numbers, its flags in plain words, and the SESAME checklist."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTextBrowser

from ..core.fields import shown
from ..core.peaks.sesame import criterion_row
from ..core.peaks.verdict import Site
from ..core.plots.style import GREEN, QUALITY_STYLE, RED
from ..core.tables.table import Row
from ..processing_provider.algorithm import tr


class Details(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(70)

    def show_site(self, name: str, row: Row, site: Site | None) -> None:
        parts = [f"<p><big><b>{escape(name)}</b></big> &nbsp;{_badge(row)}</p>", _numbers(row)]
        sentences = site.verdict.flags.values() if site else []
        message = row.get("message") or ""
        lead = site.verdict.reason if site and message.startswith(site.verdict.reason) else message
        rest = message[len(lead) :]
        for sentence in sentences:
            rest = rest.replace(sentence, "")
        notes = [*(sentence for sentence in sentences if sentence in message), rest.strip()]
        if row.get("picked_by") in ("manual", "neighbours"):
            notes.insert(
                0,
                (tr("The automatic pick is {} Hz.") if site else tr("The table has {} Hz.")).format(
                    shown(row["f0_auto"])
                )
                if row.get("f0_auto")
                else tr("The picker found no peak.") * bool(site),
            )
        if row.get("depth_note"):
            notes.append(tr("Depth {}.").format(row["depth_note"]))
        if row.get("inv_note") and row.get("f0"):
            notes.append(tr("Vs profile: {}").format(row["inv_note"]))
        parts.append(f"<p>{escape(lead)}</p>")
        parts += [f'<p style="margin:2px 0 0 10px; text-indent:-10px">• {escape(note)}</p>' for note in notes if note]
        if site and site.verdict.peak:
            parts.append(f"<p><b>{tr('SESAME criteria')}</b></p>{_checklist(site)}")
        self.setHtml("".join(parts))

    def show_several(self, named_rows: list[tuple[str, Row]], total: int) -> None:
        head = "".join(
            f"<th align=left>{title}</th>" for title in (tr("Site"), "f0 (Hz)", tr("Depth (m)"), tr("Quality"))
        )
        cells = [(escape(name), shown(row.get("f0")), shown(row.get("depth")), _badge(row)) for name, row in named_rows]
        body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in line)}</tr>" for line in cells)
        more = (
            f"<p>{tr('The first {} of {} selected sites are shown.').format(len(cells), total)}</p>"
            if total > len(cells)
            else ""
        )
        self.setHtml(f"{more}<table width=100%><tr>{head}</tr>{body}</table>")

    def show_keys(self, keys: list[tuple[str, str]]) -> None:
        rows = "".join(
            f"<tr><td><b>{escape(key)}</b>&nbsp;&nbsp;</td><td>{escape(meaning)}</td></tr>" for key, meaning in keys
        )
        self.setHtml(
            f"<table>{rows}</table><p>{tr('On a plot, the wheel zooms, a drag pans, and a right click resets.')}</p>"
        )


def _badge(row: Row) -> str:
    quality = str(row.get("quality"))
    paper = {"good": "#9fdcb4", "failed": "#f4a3a4"}.get(quality) or QUALITY_STYLE.get(quality, ("#cccccc",))[0]
    text = tr(quality) + tr(", excluded") * ("excluded" in (row.get("flags") or ""))
    return f'<span style="background-color:{paper}; color:#1d1d1d">&nbsp;{escape(text)}&nbsp;</span>'


def _numbers(row: Row) -> str:
    if not row.get("f0"):
        return ""
    spread = f" ± {shown(row['f0_std'])} Hz" if row.get("f0_std") else " Hz"
    spread = f" Hz ({shown(row['f0_lo'])}–{shown(row.get('f0_hi'))})" if row.get("f0_lo") else spread
    lines = [f"f0 <b>{shown(row['f0'])}</b>{spread} &nbsp; A0 <b>{shown(row.get('a0'))}</b>"]
    if row.get("depth_lo"):
        depth, low, high, vs = (escape(shown(row.get(name))) for name in ("depth", "depth_lo", "depth_hi", "vs"))
        lines.append(f"{tr('Depth')} <b>{depth}</b> m ({low}–{high}) &nbsp; Vs <b>{vs}</b> m/s")
    if row.get("inv_note") and row.get("vs30"):
        vs30, low, high = (shown(row.get(name)) for name in ("vs30", "vs30_lo", "vs30_hi"))
        lines.append(f"Vs30 <b>{escape(vs30)}</b> m/s ({escape(low)}–{escape(high)})")
    if row.get("class_all"):
        chance = f" ({row['class_prob']:.0%})" if isinstance(row.get("class_prob"), float) else ""
        lines[-1] += f" &nbsp; {tr('Class')} <b>{escape(shown(row.get('site_class')))}</b>{chance}"
    return f"<p>{'<br>'.join(lines)}</p>"


def _checklist(site: Site) -> str:
    marks = {True: f'<font color="{GREEN}">✔</font>', False: f'<font color="{RED}">✘</font>', None: "–"}
    rows = []
    for criterion in site.verdict.peak.sesame if site.verdict.peak else ():
        _, title, test, _ = criterion_row(criterion)
        rows.append(
            f"<tr><td>{marks[criterion.passed]}</td><td>{escape(tr(title))}</td><td "
            f"align=right><nobr>{escape(test)}</nobr></td></tr>"
        )
    return f"<table width=100%>{''.join(rows)}</table>"
