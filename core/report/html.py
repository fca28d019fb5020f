"""The report as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

from ..plots.style import figure_bytes
from .content import Block, Grid, Heading, Paragraph

_WIDTH_IN = 8.0
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #1d1d1d; background: #fff }}
body {{ max-width: 54rem; margin: 2rem auto; padding: 0 1rem }}
h1, h2, h3 {{ color: #1f4e79; line-height: 1.2 }}
h2, h3 {{ border-bottom: 1px solid #ccd6e0; padding-bottom: .2rem; margin-top: 2.2rem }}
table {{ border-collapse: collapse; width: 100%; margin: 1rem 0; font-size: .88em }}
th, td {{ text-align: left; padding: .2rem .5rem; overflow-wrap: anywhere; vertical-align: top }}
th {{ background: #1f4e79; color: #fff }}
tbody tr:nth-child(even) {{ background: #f1f4f8 }}
figure {{ margin: 1.2rem 0; break-inside: avoid }}
img {{ width: 100% }}
figcaption {{ font-size: .85em; color: #555 }}
.warning {{ background: #fdf1dc; border-left: 4px solid #e08a1e; padding: .5rem .8rem }}
@media print {{ .page {{ break-before: page }} }}
</style></head><body>
"""


def write_html(blocks: Iterable[Block], title: str, path: Path) -> None:
    """Pictures are embedded."""
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write(_HEAD.format(title=escape(title)))
        file.writelines(_markup(block) + "\n" for block in blocks)
        file.write("</body></html>\n")


def _markup(block: Block) -> str:
    if isinstance(block, Heading):
        return f'<h{block.level} class="{"page" * block.new_page}">{escape(block.text)}</h{block.level}>'
    if isinstance(block, Paragraph):
        return f'<p class="{"warning" * block.warning}">{escape(block.text)}</p>'
    if isinstance(block, Grid):
        shares = [100 * width / sum(block.widths) for width in block.widths]
        head = "".join(
            f'<th style="width:{share:.0f}%">{escape(cell)}</th>' for cell, share in zip(block.header, shares)
        )
        body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>\n" for row in block.rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    image = base64.b64encode(figure_bytes((_WIDTH_IN, 1.1 * block.height_in), block.draw, dpi=110)).decode()
    caption = escape(block.caption)
    return (
        f'<figure><img alt="{caption}" src="data:image/png;base64,{image}"><figcaption>{caption}</figcaption></figure>'
    )
