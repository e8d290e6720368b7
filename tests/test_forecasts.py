"""`us-forecast`, the hubs' files, and backtests that cannot see the future."""

import json
from contextlib import nullcontext
from datetime import date

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr

import behavioral_seir as bs
from behavioral_seir.cli import main
from behavioral_seir.inference.placement import prepare
from behavioral_seir.series import as_releases
from behavioral_seir.studies.fingerprints import fingerprints
from behavioral_seir.studies.origins import as_known_on, deaths_by_origin


def made_up(data_end, weeks=3):
    ending = pd.Timestamp(data_end) + pd.offsets.Week(weekday=5)
    draws = np.arange(101.0)[None, :, None] + 1000 * np.arange(weeks + 1)
    data = {}
    for kind in ("deaths", "admissions"):
        data[f"weekly_{kind}"] = ("chain", "draw", "week_ending"), draws[..., 1:]
        data[f"nowcast_{kind}"] = ("chain", "draw", "past_week_ending"), draws[..., :1]
    days = pd.date_range(ending - pd.Timedelta(days=7), periods=weeks + 1, freq="7D")
    coords = {"week_ending": days[1:], "past_week_ending": days[:1]}
    return xr.Dataset(data, coords, {"data_end": data_end})


# The Hub: on Sunday or Monday, one week ahead is that week. From Tuesday on, it is the next.
@pytest.mark.parametrize(
    ("data_end", "made", "first_target"),
    [
        ("2021-05-08", "2021-05-10", "2021-05-15"),
        ("2021-05-09", "2021-05-10", "2021-05-15"),
        ("2021-05-10", "2021-05-10", "2021-05-15"),
        ("2021-05-11", "2021-05-12", "2021-05-22"),
        ("2021-05-13", "2021-05-14", "2021-05-22"),
        ("2021-05-14", "2021-05-15", "2021-05-22"),
    ],
)
def test_a_hub_file_is_dated_after_its_data_and_counts_weeks_from_then(
    data_end, made, first_target
):
    with pytest.warns(match="ends at 2 ahead") if made > "2021-05-10" else nullcontext():
        row = bs.hub_table(made_up(data_end)).astype(str).iloc[0]
    expected = [made, "1 wk ahead inc death", first_target]
    assert row[["forecast_date", "target", "target_end_date"]].tolist() == expected


def test_the_hubverse_layout_is_as_the_cdcs_hub_documents_it():
    table = bs.hub_table(made_up("2024-10-26"), "06", layout="hubverse")
    tasks = ["reference_date", "target", "horizon", "target_end_date", "location"]
    assert list(table) == [*tasks, "output_type", "output_type_id", "value"]
    assert set(table["reference_date"]) == {date(2024, 11, 2)}
    assert set(table["target"]) == {"wk inc covid hosp", "wk inc covid death"}
    assert set(table["horizon"]) == {-1, 0, 1, 2} and set(table["output_type"]) == {"quantile"}
    days = pd.to_timedelta(table["target_end_date"] - table["reference_date"]).dt.days
    assert (days == 7 * table["horizon"]).all()
    levels = [0.01, 0.025, *(round(0.05 * k, 2) for k in range(1, 20)), 0.975, 0.99]
    assert all(own["output_type_id"].tolist() == levels for _, own in table.groupby(tasks))
    expected = 1000 * (table["horizon"] + 1) + 100 * table["output_type_id"]
    assert table["value"].tolist() == pytest.approx(expected.tolist())
    own = bs.hub_table(made_up("2024-10-26"), layout="hubverse", targets={"admissions": "wk flu"})
    assert set(own["target"]) == {"wk flu"}


@pytest.mark.parametrize("until", ["2020-06-06", "2021-12-25", "2023-03-04"])
def test_the_preset_takes_any_date_and_knows_no_strains(until):
    model, evidence = prepare("us-forecast", bs.load_deaths("us-weekly", until=until))
    assert not model.members and not model.vaccinates and not evidence.warnings
    assert not model.is_on("drift") and "the drift is left out" in evidence.notes[-1]
    assert (evidence.reports.end[-1] - evidence.reports.start[0]).astype(int) < model["window"]


def test_a_state_keeps_the_presets_settings_for_admissions():
    deaths = bs.load_deaths("arizona-2020")
    admissions = deaths.to_frame().rename(columns={"deaths": "admissions"})
    model, evidence = prepare("us-forecast", deaths, signals={"admissions": admissions})
    assert model["population"] == deaths.population and "holidays (US)" in evidence.warnings[0]
    assert evidence.signals["admissions"].settings["drift"] == 0 and model.is_on("drift")


def releases(table, days):
    dates = table.iloc[:, 0]
    return pd.concat([table[dates <= day].assign(as_of=day) for day in pd.to_datetime(days)])


@pytest.fixture(scope="module")
def published():
    """Vintages of deaths and admissions, and mobility with none."""
    truth, days = synthetic.small_model(), pd.date_range("2020-06-06", "2020-12-26", freq="7D")
    daily = bs.simulate(truth)["deaths"].to_pandas().iloc[1:]
    stays = synthetic.counts_table(5 * daily.shift(-14).dropna(), 1, False, 0.03, "admissions")
    return releases(synthetic.table_from(truth, 0, weekly=True), days), releases(stays, days)


def test_nothing_after_an_origin_changes_what_is_fitted_at_it(published):
    origin, model = date(2020, 10, 31), bs.load_model("us-forecast")
    cases = published[1].query("as_of == as_of.max()").drop(columns="as_of")

    def fitted(change_from):
        def changed(table, column, dated_by):
            later = table[dated_by] >= pd.Timestamp(change_from)
            return table.assign(**{column: table[column].mask(later, 9 * table[column] + 1)})

        deaths = as_releases(changed(published[0], "new_deaths", "as_of"))
        signals = {
            "admissions": changed(published[1], "admissions", "as_of"),
            "cases": changed(cases, "admissions", "date").rename(columns={"admissions": "cases"}),
        }
        load = deaths_by_origin(deaths, [origin], {"region": "US"})[0][origin]
        known = as_known_on(origin, model, load(), None, signals)
        assert known[1].completeness is not None
        assert known[1].signals["admissions"].completeness is not None
        return fingerprints(*known, {})[0]

    # A fit is a function of what its fingerprint covers, and of a seed that follows the date.
    assert fitted("2021-06-01") == fitted("2020-11-01") != fitted("2020-10-31")


def test_rows_that_were_published_once_are_seen_only_from_then(published):
    stays = published[1].query("as_of == as_of.max()")
    late = {"admissions": stays.assign(as_of=stays["date"] + pd.Timedelta(days=14))}
    deaths = bs.load_deaths(published[0][published[0]["as_of"] == "2020-08-01"], region="US")
    evidence = as_known_on(date(2020, 8, 1), bs.load_model("us-forecast"), deaths, None, late)[1]
    assert evidence.signals["admissions"].points["date"].max() == pd.Timestamp("2020-07-18")


@pytest.mark.slow
def test_the_preset_forecasts_deaths_and_admissions_from_the_command_line(
    published, tmp_path, capsys
):
    for name, table in zip(("deaths", "stays"), published, strict=True):
        table[table["as_of"] <= "2020-10-31"].to_csv(tmp_path / f"{name}.csv", index=False)
    data = ["--data", f"{tmp_path}/deaths.csv", "--signal", f"admissions={tmp_path}/stays.csv"]
    quick = ["--region", "US", "--set", "window=112", "--draws", "150", "--no-report"]
    main(["fit", "us-forecast", *data, *quick, "--out", f"{tmp_path}/run"])
    capsys.readouterr()
    files = ["--hub", f"{tmp_path}/hub.csv", "--hubverse", f"{tmp_path}/verse.csv"]
    assert (
        main(["forecast", f"{tmp_path}/run", *files, "--plot", f"{tmp_path}/f.png", "--json"]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    for weeks, table in zip((found, found["signals"]["admissions"]), published, strict=True):
        final = table.query("as_of == as_of.max()").iloc[:, :2]
        truth = final.set_index(final.columns[0]).iloc[:, 0].resample("W-SAT").sum()
        assert all(w["lower"] < truth[w["week_ending"]] < w["upper"] for w in weeks["weeks"])
        assert weeks["weeks"][0]["median"] == pytest.approx(truth["2020-11-07"], rel=0.2)
    assert pd.read_csv(tmp_path / "hub.csv")["target"].nunique() == 4
    assert pd.read_csv(tmp_path / "verse.csv")["target"].nunique() == 2


@pytest.mark.slow
def test_a_backtest_resumes_and_later_vintages_change_no_forecast(published, tmp_path, capsys):
    file, out = tmp_path / "deaths.csv", tmp_path / "out"
    published[0].to_csv(file, index=False)
    command = ["backtest", "bsir", "--data", str(file), "--region", "US", "--first", "2020-07-04"]
    command += ["--until", "2020-07-04", "--draws", "100", "--workers", "1", "--out", str(out)]
    main([*command, "--json"])
    first = pd.DataFrame(json.loads(capsys.readouterr().out)["forecasts"])
    assert (
        first["truth"][0]
        == published[0].set_index("week_ending")["new_deaths"]["2020-07-11"].iloc[-1]
    )

    later = published[0]["as_of"] > "2020-07-04"
    doubled = published[0].assign(new_deaths=published[0]["new_deaths"] * (1 + later))
    options = {"origins": "2020-07-04", "reading": {"region": "US"}, "draws": 100, "cores": 1}
    again = bs.backtest("bsir", doubled, **options, progress=False)
    assert again.filter(regex="^q").equals(first.filter(regex="^q"))
    assert (again["truth"] == 2 * first["truth"]).all()
    written = (out / "2020-07-04.json").stat().st_mtime_ns
    assert bs.backtest("bsir", doubled, **options, out=out)["seconds"].equals(first["seconds"])
    assert main([*command, "--seed", "2"]) == 2
    assert (out / "2020-07-04.json").stat().st_mtime_ns == written
