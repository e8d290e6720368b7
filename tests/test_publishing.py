"""Tables as they print and export, plots under a user's settings, and the methods paragraph."""

import re
import shutil
import subprocess
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import behavioral_seir as bs
from behavioral_seir.analysis.numbers import interval_text, justified
from behavioral_seir.cli import main
from behavioral_seir.reporting.methods import methods, references

NAMES = ["=1+1", r"[50%] a_b & #1 $x$ ^~ \input{x} <|>", "*São Tomé -- 東京"]


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((617343.7, 401234.5, 1234567.8), "620,000 (400,000 to 1,230,000)"),
        ((1148210, 1123400, 1182100), "1,148,000 (1,123,000 to 1,182,000)"),
        ((0.006512, 0.00511, 0.00814), "0.0065 (0.0051 to 0.0081)"),
        ((-0.004, -2.71, 3.14), "0.0 (-2.7 to 3.1)"),
        ((33.3, 0.654, 1666), "33 (0.65 to 1,700)"),
        ((17.02, 0.523, None), "17 (0.523 to no bound)"),
        ((0, 0, 0), "0"),
    ],
)
def test_digits_are_those_that_the_interval_justifies(ends, text):
    assert interval_text(*ends) == text


@given(
    st.lists(st.floats(-1e12, 1e12).map(lambda x: round(x, 3)), min_size=3, max_size=3, unique=True)
)
def test_rounding_moves_no_figure_by_a_twentieth_of_its_interval(values):
    lower, median, upper = sorted(values)
    read = [float(each.replace(",", "")) for each in justified(median, lower, upper)]
    assert read == pytest.approx([median, lower, upper], abs=(upper - lower) / 19, rel=1e-12)


@pytest.fixture(scope="module")
def table(small_fit):
    scenarios = [bs.Scenario(name, scale={"kappa": 2}) for name in NAMES]
    return bs.scenario_table(small_fit, scenarios)


def test_a_table_prints_for_people_and_stays_numeric(table):
    assert (table.dtypes == "float64").all() and type(table.copy()) is pd.DataFrame
    for shown in (repr(table), str(table), table._repr_html_()):
        assert re.search(r"\d,000 \(-?[\d,]+ to -?[\d,]+\)", shown) and "in people" in shown
        assert not re.search(r"e\+|NaN", shown)
    assert "<|>" not in table._repr_html_()


def test_csv_has_every_digit_and_no_formula(table, tmp_path):
    bs.write_table(table, tmp_path / "t.csv")
    read = pd.read_csv(tmp_path / "t.csv", index_col="scenario")
    assert read.index.tolist() == ["baseline", f"'{NAMES[0]}", *NAMES[1:]]
    assert np.allclose(read, table, rtol=1e-14, equal_nan=True)


def test_latex_escapes_names_and_compiles(table, small_run, tmp_path):
    with pytest.warns(bs.FitWarning, match="XeLaTeX"):
        bs.write_table(table, tmp_path / "a.tex")
    assert main(["parameters", str(small_run), "--latex", str(tmp_path / "b.tex")]) == 0
    text = (tmp_path / "a.tex").read_text(encoding="utf-8")
    assert r"\toprule" in text and r"50\%" in text and not re.search(r"nan|\\input", text, re.I)
    if not shutil.which("pdflatex"):
        pytest.skip("pdfLaTeX is not installed")
    body = r"\usepackage{booktabs}\begin{document}\input{a}\par\noindent\input{b}\end{document}"
    command = ["pdflatex", "-halt-on-error", r"\documentclass{article}" + body]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout


def test_a_table_from_a_fit_that_did_not_converge_says_so(small_fit, tmp_path):
    unsound = replace(small_fit, recorded=replace(small_fit.recorded, max_rhat=1.5))
    bs.write_table(bs.parameter_table(unsound), tmp_path / "p.tex")
    assert "did not converge" in (tmp_path / "p.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize("plot", ["fit", "scenarios", "lives_saved", "response", "priors"])
def test_a_plot_follows_rcparams_changes_none_and_fits_a_column(small_fit, plot, tmp_path):
    settings = {"axes.prop_cycle": mpl.cycler(color=["#123456", "#654321"]), "font.size": 9}
    with mpl.rc_context(settings):
        before, figure = dict(mpl.rcParams), Figure((3.3, 3.3), layout="constrained")
        ax = figure.subplots()
        assert getattr(bs.plots, plot)(small_fit, ax=ax) is ax and dict(mpl.rcParams) == before
        figure.savefig(tmp_path / "plot.svg")
        drawn = ax.get_tightbbox()
    assert "#123456" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert 0 <= drawn.x0 < drawn.x1 <= figure.bbox.x1 and 0 <= drawn.y0 < drawn.y1 <= figure.bbox.y1
    assert ax.xaxis.label.get_fontsize() == 9


def test_the_methods_paragraph_is_of_this_fit(small_fit, small_run):
    saved = bs.load_fit(small_run)
    paragraph = methods(saved)
    for fact in (
        f"{small_fit.deaths.total:,} deaths",
        "2 chains of 400",
        "seed 1",
        f"NumPy {np.__version__}",
    ):
        assert fact in paragraph
    assert all(name in paragraph for name in small_fit.priors) and len(references(paragraph)) == 5


@pytest.mark.slow
def test_a_fits_command_repeats_it(small_fit, small_run, monkeypatch):
    monkeypatch.chdir(small_run)
    assert eval(small_fit.command).posterior["kappa"].equals(small_fit.posterior["kappa"])
