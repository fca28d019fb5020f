"""The report, and users' text in every output."""

import json
import re
import shutil
import subprocess
from html import unescape
from html.parser import HTMLParser

import geopandas
import obspy
import pytest
from samples import HOSTILE_NAMES, curve_survey, field, need, read_rows, write_rows

from hvmap.core.feedback import Feedback
from hvmap.core.report.content import Grid, blocks
from hvmap.core.survey.results import Results
from hvmap.core.tables.table import Table


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_names_stay_text_in_every_output(hvmap, tmp_path):
    out, names = tmp_path / "out", [*HOSTILE_NAMES, r"$\frac$"]
    hvmap("run", curve_survey(tmp_path / "in", [1 + index / 20 for index in range(7)], names), "-o", out)
    assert list(geopandas.read_file(out / "sites.gpkg").site) == names
    assert [row["site"] for row in read_rows(out / "sites.csv")] == ["'=1+1", *names[1:]]

    hvmap("exportcurves", out, "-o", tmp_path / "deep/curves")
    assert len(list(tmp_path.glob("deep/curves/*.hv"))) == 7 and len(list((tmp_path / "deep").iterdir())) == 1

    line = write_rows(tmp_path / "$x_$.csv", [{"lon": 4.349, "lat": 50.8505}, {"lon": 4.356, "lat": 50.8505}])
    hvmap("section", out, "--line", line, "-o", tmp_path / "section.svg")
    assert "<!-- $x_$ -->" in (tmp_path / "section.svg").read_text()

    hvmap("report", out, "-o", tmp_path / "report.html", "--title", "<script>x</script>")
    page = Page(tmp_path / "report.html")
    assert set(names) <= set(page.texts) and "b" not in {tag for tag, _ in page.tags}
    images = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(images) == 7 + 2 and all(source.startswith("data:image/png") for source in images)
    assert "uncalibrated" in "".join(page.texts) and "Do not design on these depths" in "".join(page.texts)

    hvmap("report", out, "-o", tmp_path / "report.pdf", "--title", "$x_$")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) >= 7 + 3


def test_a_calibrated_survey_shows_its_calibration(demo, hvmap, tmp_path):
    hvmap("report", demo.folder, "-o", tmp_path / "report.html", "--no-sheets")
    text = "".join(Page(tmp_path / "report.html").texts)
    assert "from 10 boreholes" in text and "uncalibrated" not in text and "Site S01" not in text
    assert "sawada" not in text.partition("Methods, settings")[2] and "automatic" not in text.partition("Limits.")[2]


def test_the_summary_leaves_out_excluded_and_poor_sites(gis):
    sites = [(1.0, "good", ""), (3.0, "fair", ""), (9.0, "good", "excluded"), (0.3, "poor", "")]
    table = Table.of("t", [{"f0": f0, "quality": quality, "flags": flags} for f0, quality, flags in sites])
    summary = next(block for block in blocks(Results(table), gis, "", False, Feedback()) if isinstance(block, Grid))
    assert summary.rows == [["Peak frequency (Hz)", "1", "2", "3"]]


_READER = """<pre id="seen"></pre><script>
const seen = {errors: [], clicked: []}, heading = () => document.querySelector("#sheet h3").textContent;
addEventListener("error", (event) => seen.errors.push(event.message));
const click = (element) => element.dispatchEvent(new MouseEvent("click", {bubbles: true}));
const rows = () => [...document.querySelectorAll("table.sites tbody tr")];
rows().forEach((row) => { click(row); seen.clicked.push(heading()); });
click(document.querySelector('svg.map [data-site="2"]'));
seen.fromMap = heading();
seen.sheet = document.getElementById("sheet").textContent;
const curve = [...document.querySelector("#sheet .curve").points], peak = document.querySelector("#sheet .peak");
seen.peak = [peak.cx.baseVal.value, peak.cy.baseVal.value];
seen.top = curve.map((point) => [point.x, point.y]).sort((a, b) => a[1] - b[1])[0];
[0, 1].forEach(() => click(document.querySelectorAll("table.sites th")[1]));
seen.sorted = rows().map((row) => Number(row.cells[1].textContent));
dispatchEvent(new Event("beforeprint"));
seen.printed = document.querySelectorAll("#printed .curve").length;
seen.markup = document.querySelectorAll("b, img[src=x]").length;
document.getElementById("seen").textContent = JSON.stringify(seen);
</script>"""


def in_chromium(report):
    """What a reader sees who clicks through the page."""
    need(shutil.which("chromium"), "Chromium")
    report.write_text(report.read_text(encoding="utf-8").replace("</body>", f"{_READER}</body>"), encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *options, f"--user-data-dir={report.parent / 'browser'}", report.as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(unescape(re.search(r'<pre id="seen">(.*?)</pre>', page)[1]))


def test_the_page_in_a_browser_keeps_names_as_text(hvmap, tmp_path):
    names = [*HOSTILE_NAMES, "</script><img src=x><!--", "地点1"]
    f0s = [1.2, 9, 1.5, 12, 1.1, 2, 1.4, 3]
    hvmap("run", curve_survey(tmp_path / "in", f0s, names), "-o", tmp_path / "out", "--set", "cell_size=20")
    hvmap("report", tmp_path / "out", "-o", tmp_path / "report.html")
    assert not re.search(r"https?://", (tmp_path / "report.html").read_text(encoding="utf-8"))
    seen = in_chromium(tmp_path / "report.html")
    assert seen["clicked"] == [f"Site {name}" for name in names] and seen["fromMap"] == f"Site {names[2]}"
    assert seen["sorted"] == sorted(f0s, reverse=True) and seen["top"] == pytest.approx(seen["peak"], abs=4)
    assert (seen["errors"], seen["markup"], seen["printed"]) == ([], 0, 8)


def test_a_sheet_says_how_its_site_was_measured(hvmap, tmp_path):
    hvmap("run", field("chicago/sites.csv")[0], "-o", tmp_path / "out")
    hvmap("update", tmp_path / "out", "--site", "EGG04", "--set", "window_length=25")
    hvmap("report", tmp_path / "out", "-o", tmp_path / "report.html")
    sheet, trace = in_chromium(tmp_path / "report.html")["sheet"], obspy.read(field("chicago/*06.*")[0])[0]
    facts = ["SampleHVSRSite06.MSEED", str(trace.stats.starttime.date), f"at {trace.stats.sampling_rate:g} Hz"]
    assert all(fact in sheet for fact in [*facts, "windows of 25 s", "window_length=25", "Position -87.5"])
