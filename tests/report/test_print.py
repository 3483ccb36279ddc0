"""Charts as PDF and SVG, tables as LaTeX, and the page at the width of a phone."""

import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from small_line import at, line, train

import railsim
from railsim import StationBlockage
from railsim.report.chart_print import draw, print_files
from railsim.report.charts import Bars, Box, Chart, Exhibit, Line, Panel, Scale, Spans, log_ticks
from railsim.report.findings import Table
from railsim.report.latex import escaped, latex_files, tabular

pytestmark = pytest.mark.prints
AWKWARD = r"[a_b] 50% & $x^2$ #1 \input{x} <b>~--"
CHINESE = "先到先服务"


def compare(folder, *labels):
    scenario = line(
        [train("slow", 0, 40), train("fast", 35, 45)], StationBlockage(station="A", start=at(0), end=at(35))
    )
    strategies = [{"name": name, "label": label} for name, label in zip(("fsfs", "psk"), labels, strict=False)]
    railsim.compare(scenario, strategies, out=folder, in_process=True, progress=False, command="solve")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return compare(tmp_path_factory.mktemp("print"), AWKWARD, CHINESE)


def svg_text(path):
    return " ".join(" ".join(ElementTree.parse(path).getroot().itertext()).split())


def test_users_text_stays_text_in_the_figures(folder):
    assert {AWKWARD, CHINESE} <= set(
        re.findall(f"{re.escape(AWKWARD)}|{CHINESE}", svg_text(folder / "figures/convergence.svg"))
    )
    assert (folder / "figures/convergence.pdf").read_bytes().startswith(b"%PDF")


def test_every_chart_and_table_of_the_page_is_written_and_it_fits_a_phone(folder, open_page):
    page = open_page(folder / "report.html")
    charts = page.locator("#measure option").count() + 1
    assert [len(list(folder.glob(f"figures/*.{kind}"))) for kind in ("pdf", "svg")] == [charts, charts]
    tables = {f"{table.get_attribute('id')}.tex" for table in page.locator("table").all()}
    assert {path.name for path in folder.glob("tables/*.tex")} == tables | {"all-tables.tex"}
    ticks = page.locator("#convergence .xtick text").all_text_contents()
    assert len(ticks) > 1 and [float(tick) for tick in ticks] == sorted({float(tick) for tick in ticks})

    page.set_viewport_size({"width": 375, "height": 700})
    page.reload(timeout=120_000)
    page.wait_for_selector("body[data-ready]", timeout=120_000)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator("#distribution .nsewdrag").bounding_box()["width"] > 150


def test_a_later_report_removes_its_own_old_figures_and_leaves_the_users(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "again")
    (copy / "figures/mine.pdf").write_text("mine")
    compare(copy, "alone")
    assert {path.name for path in copy.glob("figures/*.pdf")} == {
        "mine.pdf",
        "objective-distribution.pdf",
        "convergence.pdf",
    }


@pytest.mark.skipif(not shutil.which("xelatex") or not shutil.which("pdftotext"), reason="needs xelatex and pdftotext")
def test_the_tables_compile_and_read_as_they_were_written(folder, tmp_path):
    if not subprocess.run(["kpsewhich", "ctex.sty"], capture_output=True).stdout:
        pytest.skip("Chinese needs the LaTeX package ctex")
    tables = shutil.copytree(folder / "tables", tmp_path / "tables")
    subprocess.run(
        ["xelatex", "-halt-on-error", "all-tables"], cwd=tables, check=True, capture_output=True, timeout=300
    )
    text = subprocess.check_output(["pdftotext", "-layout", tables / "all-tables.pdf", "-"], text=True)
    assert AWKWARD in text and CHINESE in text


def test_latex_escapes():
    assert escaped("*a_1 & 5%\n\\{x} -- ±") == r"{*}a\_1 \& 5\% \textbackslash{}\{x\} -{}- $\pm$"
    rows = tabular(Table(["Name", "Gain"], [["-1", "-1.5"]], ["Gain"])).splitlines()
    assert rows[:2] == ["% Needs: booktabs", r"\begin{tabular}{lr}"]
    assert rows[5] == r"-1 & $-$1.5 \\"


def test_a_long_table_may_break_across_pages_and_chinese_names_its_package():
    files = latex_files([Exhibit("long", "Long", Table(["Name"], [[CHINESE]] * 100, []))])
    assert files["long.tex"].startswith("% Needs: booktabs, longtable, ctex (with xelatex)\n\\begin{longtable}")
    assert "{ctex}" in files["all-tables.tex"]


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (0.003, 0.04, "0.002 0.005 0.01 0.02 0.05"),
        (0.0004, 1500, "0.0001 0.001 0.01 0.1 1 10 100 1,000 10,000"),
        (1, 1, "1 2"),
    ],
)
def test_a_log_scale_has_whole_labels(low, high, labels):
    assert list(log_ticks(low, high).values()) == labels.split()


def test_marks_are_drawn_where_their_values_are():
    names = Scale(kind="names")
    stacked = [Bars("low", ["a", "b"], [1, 2], stacked=True), Bars("high", ["b"], [5], stacked=True)]
    panels = [
        Panel("", names, Scale(), stacked),
        Panel("", Scale(kind="clock"), names, [Spans("T", [at(0), at(30)], [at(10), at(35)], ["A", "B"])]),
        Panel("", Scale(), names, [Box("runs", [1, 2, 3, 4, 100])]),
    ]
    bars, spans, boxes = draw(Chart(panels)).axes
    assert [(bar.get_y(), bar.get_height()) for bar in bars.patches] == [(0, 1), (0, 2), (2, 5)]
    assert [(span.get_x(), span.get_width()) for span in spans.patches] == [(at(0), 600), (at(30), 300)]
    assert [label.get_text() for label in spans.get_xticklabels()] == ["08:00", "08:10", "08:20", "08:30"]
    assert boxes.lines[-1].get_xdata().tolist() == [100]


def test_the_same_chart_gives_the_same_bytes():
    chart = {"c": Chart([Panel("", Scale(), Scale(), [Line("a", [0, 1], [1, 0])])])}
    assert print_files(chart) == print_files(chart)
