"""The report, and users' text in every output."""

import re
from html.parser import HTMLParser

import geopandas
from samples import HOSTILE_NAMES, curve_survey, read_rows, write_rows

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
    assert set(names) <= set(page.texts) and not {"b", "script"} & {tag for tag, _ in page.tags}
    images = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(images) == 7 + 7 and all(source.startswith("data:image/png") for source in images)
    assert "uncalibrated" in "".join(page.texts) and "Do not design on these depths" in "".join(page.texts)

    hvmap("report", out, "-o", tmp_path / "report.pdf", "--title", "$x_$")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) >= 7 + 5


def test_a_calibrated_survey_shows_its_calibration(demo, hvmap, tmp_path):
    hvmap("report", demo.folder, "-o", tmp_path / "report.html", "--no-sheets")
    text = "".join(Page(tmp_path / "report.html").texts)
    assert "from 10 boreholes" in text and "uncalibrated" not in text and "Site S01" not in text


def test_the_summary_leaves_out_excluded_and_poor_sites(gis):
    sites = [(1.0, "good", ""), (3.0, "fair", ""), (9.0, "good", "excluded"), (0.3, "poor", "")]
    table = Table.of("t", [{"f0": f0, "quality": quality, "flags": flags} for f0, quality, flags in sites])
    summary = next(block for block in blocks(Results(table), gis, "", False, Feedback()) if isinstance(block, Grid))
    assert summary.rows == [["Peak frequency (Hz)", "1", "2", "3"]]
