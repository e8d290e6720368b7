import pandas as pd
import pytest

from behavioral_seir import series
from behavioral_seir.spec.errors import InputError

DATES = ["2021-03-01", "2021-03-15", "2021-03-29", "2021-04-12"]


def test_built_in_vaccination_is_for_its_own_places():
    coverage = series.load_vaccination("built-in", region="UK")
    assert coverage.iloc[-1] == pytest.approx(53_813_491 / 67_886_004)
    assert coverage.is_monotonic_increasing
    for region in (None, "Italy"):
        with pytest.raises(InputError, match="--region"):
            series.load_vaccination("built-in", region=region)


@pytest.mark.parametrize(
    "columns",
    [
        {"coverage": [0.1, None, 0.25, 0.5]},
        {"coverage": ["10%", "", "25%", "50%"]},
        {"people_vaccinated_per_hundred": [10, None, 25, 50]},
        {"people_vaccinated": [200, None, 500, 1000], "population": 2000},
    ],
)
def test_vaccination_layouts(columns):
    coverage = series.load_vaccination(pd.DataFrame({"date": DATES, **columns}))
    assert coverage.tolist() == [0.1, 0.25, 0.5]
    assert coverage.index[1] == pd.Timestamp(DATES[2])


@pytest.mark.parametrize(
    ("given", "expected"),
    [([0.2, 0.0, 0.3, 1.05], [0.2, 0.2, 0.3, 1]), ([0.2, 0.5, 0.3, 0.4], [0.2, 0.3, 0.3, 0.4])],
)
def test_coverage_never_falls(given, expected):
    coverage = series.load_vaccination(pd.DataFrame({"date": DATES, "coverage": given}))
    assert coverage.tolist() == expected
    assert any("falls" in note for note in coverage.attrs["notes"])


@pytest.mark.parametrize("population", [None, 100])
def test_people_need_a_fitting_population(population):
    table = pd.DataFrame({"date": DATES, "people_vaccinated": [1, 20, 300, 400]})
    with pytest.raises(InputError, match="--population"):
        series.load_vaccination(table, population=population)


def test_built_in_variants():
    counts = series.load_variants("built-in", region="US")
    assert list(counts) == ["alpha", "delta", "omicron", "total"]
    assert (len(counts), counts["total"].sum()) == (37, 2_028_746)


def test_long_variants_leave_out_overlapping_rows():
    table = pd.DataFrame(
        {
            "date": DATES[0],
            "variant": ["Alpha", "Delta", "others", "non_who"],
            "num_sequences": [5, 3, 2, 2],
        }
    )
    for source in (table, table.assign(num_sequences_total=10)):
        assert series.load_variants(source).to_dict("records") == [
            {"alpha": 5, "delta": 3, "total": 10}
        ]
    with pytest.raises(InputError, match="more than the total"):
        series.load_variants(table.assign(num_sequences_total=7))


def test_serology():
    survey = series.us_serology()
    assert survey.iloc[0, 2:].tolist() == pytest.approx([0.035, 0.032, 0.038])
    pd.testing.assert_frame_equal(series.load_serology(survey), survey)
    with pytest.raises(InputError, match="row 1"):
        series.load_serology(survey.assign(upper=0.01))
    with pytest.raises(InputError, match="not Italy"):
        series.load_serology("built-in", region="Italy")


def test_cases():
    cases = series.us_cases_march_2020()
    assert (str(cases.start[0]), len(cases), cases.total) == ("2020-03-01", 31, 192_054)
    assert series.us_cases_by_age().sum() == 2449
