"""Tables on paper and in a narrow terminal."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import hevbench
from cycles import load_cycle
from hevbench.results.text_table import TextTable

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") or os.environ.get("CI")), reason="needs pdflatex"
)


def compiled(folder, body, options=""):
    """The log of pdflatex."""
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs,graphicx}}"
    text = preamble + r"\begin{document}" + body + r"\end{document}"
    (folder / "t.tex").write_text(text, encoding="ascii")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=folder, check=True)
    return (folder / "t.log").read_text(errors="replace")


@needs_latex
def test_pdflatex_compiles_any_name(tmp_path):
    names = ["λ ≥ 0.5, Δ±1 °C", "Müller–Øst é ç ß", "模型 🚗 \x07", r"a_b & 50% \x {y} [z] $ # ~ ^"]
    table = TextTable("α", ["name", *names], [[name, *names] for name in names], names).latex()
    assert r"$\lambda$ $\geq$ 0.5" in table
    assert "Output written" in compiled(tmp_path, table)


@needs_latex
@pytest.mark.parametrize("options", ["onecolumn", "twocolumn", "12pt,a4paper"])
def test_no_table_leaves_the_page_or_loses_a_cell(options, tmp_path):
    def table(rows, columns, name="drive"):
        lines = [[f"{name} {r}", *(f"{r}.{c:02}" for c in range(columns))] for r in range(rows)]
        headings = ["cycle", *(f"controller-{c}" for c in range(columns))]
        return TextTable("Gaps", headings, lines, ["A note of several words."] * 25)

    tables = [table(2, 1), table(46, 3), table(21, 20), table(300, 20), table(3, 2, "long" * 40)]
    for each in tables:
        printed = set(re.findall(r"\d+\.\d\d", each.latex()))
        assert printed == {cell for row in each.rows for cell in row[1:]}
    log = compiled(tmp_path, "".join(each.latex() for each in tables), options)
    assert re.findall(r"Overfull.*|Float too large.*", log) == []


def test_many_drives_in_80_columns_give_one_summary_whole_numbers_and_the_worst(
    command, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "80")
    Path("trips").mkdir()
    for number in range(14):
        speeds = load_cycle("val-mixed").speed_mps[100 * number :][:100]
        Path(f"trips/trip-{number:02}.csv").write_text("\n".join(map(str, ["speed_mps", *speeds])))
    rows = [f"--controller=a-long-name-{name}={name}" for name in ("rule", "a-ecms", "mo-ecms")]
    code, out, errors = command("board", *rows, "--cycle=trips", "--alpha=0", "--out=b", "--jobs=1")
    assert (code, errors.count("Speed is"), "Read 14 drives" in errors) == (0, 1, True)
    assert max(map(len, out.splitlines())) <= 80
    board = hevbench.load_board("b")
    for line in board.ranking_table().rows:
        assert any(all(line[i] in each for i in (0, 3, 5)) for each in out.splitlines())
    gaps = {line[0]: sorted(map(float, line[1:]))[1] for line in board.cycle_table().rows}
    printed = [gaps[name] for name in re.findall(r"^trip-\d+", out, re.M)]
    assert printed == sorted(gaps.values(), reverse=True)[:10]
