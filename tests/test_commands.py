"""The command line, and the report."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import behavioral_seir as bs
from behavioral_seir.cli import main
from behavioral_seir.spec.files import write_text


@pytest.fixture
def run(capsys):
    def call(*words, code=0):
        assert main([*map(str, words), "--json"]) == code
        return json.loads(capsys.readouterr().out)

    return call


def test_simulate(run, tmp_path):
    combined = run("simulate", "us-2021", "--scenario", "no-vaccines", "--scenario", "no-behavior")
    by_hand = run(
        "simulate",
        "us-2021",
        "--set",
        "kappa=0",
        "--set",
        "vaccination_rate=0",
        "--csv",
        tmp_path / "a.csv",
    )
    assert (
        combined["cumulative_deaths"]
        == by_hand["cumulative_deaths"]
        == pytest.approx(1_492_221, rel=0.002)
    )
    assert pd.read_csv(tmp_path / "a.csv")["deaths"].sum() == pytest.approx(
        by_hand["cumulative_deaths"]
    )
    assert run("simulate", "us-2021", "--days", 10)["last_date"] == "2020-02-25"


def test_data_and_models(run):
    data = run("data", "us-daily")
    assert (data["total_deaths"], data["last_date"]) == (1_123_836, "2023-03-09") and data["notes"]
    assert {"us-2023", "generic", "bsir"} <= run("models")["models"].keys()


def test_light_commands_import_nothing_heavy():
    script = (
        "import sys; from behavioral_seir.cli import main\n"
        "main(['models']); main(['data', 'uk-daily'])\n"
        "sys.exit(bool({'pytensor', 'scipy', 'xarray', 'matplotlib'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate us-2032", "Did you mean"),
        ("simulate us-2023 --scenario no-vacines", "'no-vaccines'"),
        ("simulate us-2023 --set kappa", "NAME=VALUE"),
        ("simulate us-2023 --set r0=-1", "above 0"),
        ("simulate us-2023 --days 0", "from 1"),
        ("simulate us-2023 --set vaccine_effectiveness=0.5", "vaccination series"),
        ("fit age-baseline --data us-daily", "holds deaths"),
        ("wedge mine.csv --csv ./mine.csv", "the file being read"),
        ("simulate generic", "--set population"),
        ("data missing.csv", "missing.csv"),
        ("fit --until yesterday", "not a date"),
        ("fit --draws 0", "draws must be"),
        ("fit generic", "--data"),
        ("counterfactual nowhere", "no fit at"),
        ("wedge", "Name one series"),
        ("batch nothing.toml", "Cannot read"),
    ],
)
def test_a_mistake_is_one_message_and_exit_2(capsys, words, message):
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1


def test_a_fit_replaces_no_file_unasked(tmp_path, capsys):
    (tmp_path / "report.html").write_text("mine")
    assert main(["fit", "--out", str(tmp_path)]) == 2 and "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_name_that_the_console_cannot_show(tmp_path, encoding):
    (tmp_path / "a.csv").write_text("date,region,new_deaths\n2021-03-01,Łódź,5\n", "utf-8")
    command = [sys.executable, "-m", "behavioral_seir", "data", tmp_path / "a.csv"]
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    assert b"\\u0141" in subprocess.run(command, env=environment, capture_output=True).stdout


def test_line_ends_are_written_as_they_are_given(tmp_path, monkeypatch):
    def as_on_windows(path, text, encoding, newline=None):
        path.write_bytes((text.replace("\n", "\r\n") if newline is None else text).encode(encoding))

    monkeypatch.setattr(type(tmp_path), "write_text", as_on_windows)
    write_text(tmp_path / "a.csv", "a,b\r\n1,2\r\n")
    assert (tmp_path / "a.csv").read_bytes() == b"a,b\r\n1,2\r\n"


def test_until_keeps_a_later_backlog_out(run, tmp_path):
    table = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=120), "new_deaths": 10})
    table.loc[90, "new_deaths"] = 900
    table.to_csv(tmp_path / "a.csv", index=False)
    assert run("data", tmp_path / "a.csv", "--until", "2021-01-31")["total_deaths"] == 310


@pytest.mark.slow
def test_an_unconverged_fit_is_saved_exits_3_and_is_not_overwritten(run, tmp_path, capsys):
    words = [
        "fit",
        "us-2020",
        "--until",
        "2020-07-01",
        "--draws",
        20,
        "--chains",
        2,
        "--out",
        tmp_path,
    ]
    printed = run(*words, code=3)
    assert printed == json.loads((tmp_path / "summary.json").read_text())
    assert (printed["diagnostics"]["converged"], printed["diagnostics"]["draws"]) == (False, 40)
    assert printed["fitted_deaths"] == pytest.approx(printed["observed_deaths"], rel=0.05)
    assert printed["lives_saved"] == {"median": 0, "lower": 0, "upper": 0}
    assert printed["caveats"] == ["us-2020 vaccinates nobody."]
    assert "did not converge" in (tmp_path / "report.html").read_text()
    assert main(list(map(str, words))) == 2 and "--overwrite" in capsys.readouterr().err


def test_questions_to_a_saved_fit(run, small_run, small_fit, tmp_path):
    answer = run("counterfactual", small_run, "--scenario", "no-vaccines")
    assert answer["difference"] == pytest.approx(bs.lives_saved(small_fit).to_dict())

    small_fit.save(tmp_path / "twin.nc")
    ranking = run("compare", small_run / "fit.nc", tmp_path / "twin.nc")["ranking"]
    assert {each["name"] for each in ranking} == {small_run.name, "twin"}
    assert ranking[0]["elpd"] == ranking[1]["elpd"] and ranking[0]["se"] > 0
    by_evidence = run("compare", small_run, tmp_path / "twin.nc", "--method", "evidence")
    assert [each["weight"] for each in by_evidence["ranking"]] == pytest.approx([0.5, 0.5])
    assert by_evidence["averaged"]["median"] == pytest.approx(answer["difference"]["median"], 0.01)

    weeks = run(
        "forecast",
        small_run,
        "--weeks",
        2,
        "--hub",
        tmp_path / "h.csv",
        "--plot",
        tmp_path / "f.png",
    )["weeks"]
    assert [each["week_ending"] for each in weeks] == ["2021-05-15", "2021-05-22"]
    assert pd.read_csv(tmp_path / "h.csv")["value"][0] == weeks[0]["median"]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_stands_alone_and_keeps_text_as_text(small_fit, tmp_path):
    name = "<script>alert(1)</script> $\\frac{$"
    scenarios = {name: bs.Scenario(name, name, set={"kappa": 0})}
    model = replace(small_fit.model, name=name, description=name, scenarios=scenarios)
    page = bs.report(replace(small_fit, model=model), tmp_path / "r.html").read_text()
    assert (
        "<script" not in page and "&lt;script&gt;" in page and "could not be computed" not in page
    )
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert re.findall("<h2>(\\w+)", page) == [
        "How",
        "Assumptions",
        "Fit",
        "Scenarios",
        "Parameters",
        "How",
        "Diagnostics",
        "Methods",
    ]
    assert page.index(bs.lives_saved(small_fit).digits[0]) < page.index("<h2>")
