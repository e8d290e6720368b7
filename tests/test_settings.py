"""Every setting takes effect or is refused, and a slip of unit does not pass in silence."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import behavioral_seir as bs
from behavioral_seir.inference.exploration import compile_density
from behavioral_seir.inference.placement import prepare
from behavioral_seir.spec.changes import apply_scenarios, find_scenarios
from behavioral_seir.spec.documents import presets
from behavioral_seir.spec.schemas import FOR_FITTING
from behavioral_seir.spec.schemas.common import REPORTING, SETTING, WEDGE

OUTSIDE = {"vaccination": "built-in", "signals": {"serology": "built-in"}}
FITTED = {  # as a fit's `model` is
    "seihr": prepare("us-2023", **OUTSIDE)[0],
    "bsir": prepare("bsir")[0],
    "age": prepare("age-avoidance")[0],
}
TEXT = {"region": "Texas", "data": "us-weekly", "behavior": "saturating", "reacts_to": "illness"}
COMMON = [each.name for each in (*SETTING, *REPORTING, *WEDGE)]
ONLY_FITTED = (*FOR_FITTING, "region", "cases_counted_on", "cases")


def another_value(model, name):
    field, value = model.field_named(name), getattr(model[name], "centre", model[name])
    if field.kind == "date":
        return (value or date(2021, 1, 1)) - timedelta(7)
    if field.kind in ("flag", "text"):
        return TEXT.get(name, not value)
    if field.kind == "integer":
        return {"reporting_period": 14}.get(name, (value or 1) + 2)
    return 0.8 * value if value else min(0.5, (field.usual or (0, 1))[1])


def outcome(model, name):
    """The paths, or for what only a fit reads, its log density."""
    if name not in ONLY_FITTED and not name.endswith("_cases"):
        paths = bs.simulate(model)
        return np.hstack([paths["date"].astype(int), *map(np.ravel, paths.values())])
    density = compile_density(bs.build_model(model))
    return np.append(density.centre, density(density.centre + 0.01)[0])


@cache
def unchanged(family, is_fitted):
    return outcome(FITTED[family], "region" if is_fitted else "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "name"),
    [
        (family, name)
        for family, model in FITTED.items()
        for name in model._all_fields
        if not name.startswith(tuple(f"{each}_" for each in model.members[:-1]))
        and (family == "bsir" or name not in COMMON)  # whose fit is the quickest to compile
        and name != "cut_incomplete"  # these data are complete: see test_late_reports
    ],
)
def test_every_field_takes_effect_or_is_refused_or_is_said_to_be_idle(family, name):
    model, is_fitted = FITTED[family], name in ONLY_FITTED or name.endswith("_cases")
    before = unchanged(family, is_fitted)
    with warnings.catch_warnings(record=True) as caught, suppress(bs.InputError):
        warnings.simplefilter("always", bs.FitWarning)
        after = outcome(model.set(**{name: another_value(model, name)}), name)
        is_said = any(re.match(f"{name} .*(no effect|overruled)", str(w.message)) for w in caught)
        assert is_said or not np.array_equal(before, after)


def test_a_later_lag_is_a_later_start():
    model = FITTED["seihr"]
    later = bs.Scenario(shift={"vaccination_start": 39})
    assert bs.simulate(model.set(vaccination_lag=60)).equals(bs.simulate(model, later))


@pytest.mark.parametrize(
    ("values", "outside", "message"),
    [
        ({"vaccination_lag": 60}, {}, "with a vaccination series"),
        ({"serology_bias": 0.5}, {}, "serology in the likelihood"),
        ({"vaccination_rate": 0.005}, OUTSIDE, "no vaccination series"),
        ({"vaccination_start": "2021-03-01"}, OUTSIDE, "Set vaccination_lag"),
        ({"data_until": "2021-01-01"}, {"deaths": "us-weekly"}, "--until"),
    ],
)
def test_what_the_data_make_meaningless_is_refused(values, outside, message):
    with pytest.raises(bs.InputError, match=message):
        prepare(bs.load_model("us-2023").set(**values), **outside)


@pytest.mark.parametrize(
    ("preset", "name", "value", "unit"),
    [
        ("us-2023", "fatality_rate", 0.5, "0.005 is 0.5%"),
        ("bsir", "fatality_rate", 0.5, "0.005 is 0.5%"),
        ("us-2023", "kappa", 250, "not in thousands"),
        ("generic", "kappa", 250, "not in thousands"),
        ("us-2023", "fatigue_size", 35, "0.35 is 35%"),
        ("us-2023", "alpha_advantage", 50, "50% more"),
        ("us-2023", "recovery_rate", 2.5, "2.5 days"),
        ("us-2023", "vaccination_rate", 0.4, "0.005 is 0.5%"),
    ],
)
def test_a_slip_of_unit_is_warned_of_wherever_it_is_made(preset, name, value, unit, tmp_path):
    model = bs.load_model(preset).set(start="2020-02-15", days=20, population=1e7)
    (tmp_path / "m.toml").write_text(f'extends = "{preset}"\n{name} = {value}')
    for slip in (
        lambda: model.set(**{name: value}),
        lambda: model.set(**{name: bs.LogNormal(value, 0.1)}),
        lambda: bs.load_model(tmp_path / "m.toml"),
        lambda: bs.simulate(model, bs.Scenario(set={name: value})),
    ):
        with pytest.warns(bs.FitWarning, match=f"{name} = {value} is far outside.*{unit}"):
            slip()


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"mitigation": {"start": "2020-05-01", "end": "2020-06-01", "size": 30}}, "cut of 30%"),
        ({"mitigation": {"start": "2030-05-01", "end": "2030-06-01", "size": 1}}, "cannot act"),
        ({"mitigation": {"start": "2019-05-01", "end": "2019-06-01", "size": 1}}, "cannot act"),
        ({"scale": {"waning_rate": 2}}, "has no effect"),
    ],
)
def test_a_scenario_that_is_too_large_or_cannot_act(small_fit, parts, message):
    for run, subject in (bs.simulate, small_fit.model), (bs.counterfactual, small_fit):
        with pytest.warns(bs.FitWarning, match=message):
            run(subject, bs.Scenario(**parts))


@pytest.mark.filterwarnings("error::behavioral_seir.spec.errors.FitWarning")
def test_ordinary_use_is_not_warned_of():
    for name in presets():
        bs.load_model(name)
    model = bs.load_model("us-2023").set(kappa=100_000, fatality_rate=0.008, waning_rate=0)
    bs.simulate(model, ["short-delay", "extra-mitigation", bs.Scenario(scale={"kappa": 2})])


def test_no_behavior_is_no_reaction_under_any_rule(small_fit):
    def threshold(deaths, kappa):
        return 1 / (1 + pt.exp(3 * (kappa * deaths - 1)))

    model = bs.load_model("us-2020")
    ruled, plain = (
        bs.simulate(each, "no-behavior") for each in (model.with_rule(threshold), model)
    )
    assert not ruled["behavior"].any()
    np.testing.assert_allclose(ruled["deaths"], plain["deaths"])
    fit = replace(small_fit, model=small_fit.model.with_rule(threshold))
    tolls = (
        bs.scenario_table(each, ["no-behavior"])["deaths"].iloc[1] for each in (fit, small_fit)
    )
    assert next(tolls) == pytest.approx(next(tolls))


# Any model file or scenario gives a result or an InputError.

NAMES = st.sampled_from([*FITTED["seihr"]._all_fields, "extends", "family", "name", "x"])
KEYS = st.sampled_from(
    [
        "median",
        "log_sd",
        "logit_sd",
        "mean",
        "sd",
        "lower",
        "upper",
        "distribution",
        "mu",
        "sigma",
        "start",
        "end",
        "size",
        "scale",
        "shift",
        "set",
        "remove_strains",
        "mitigation",
        "description",
        "advantage",
        "arrival",
        "seed",
        "source",
        "held_out",
        "alpha",
    ]
)
ATOMS = st.sampled_from(
    [
        "0",
        "1",
        "-1",
        "0.5",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "99999999999999999999",
        "true",
        "2021-01-01",
        "0001-01-01",
        "07:30:00",
        "9999-12-31T23:59:59Z",
        '""',
        '"x"',
        '"kappa"',
        '"Gamma"',
        '"us-2020"',
        '"2021-01-01"',
        '"\\u0000"',
        "[]",
        "{}",
    ]
)


def inline(entries):
    return "{" + ", ".join(f"{key} = {value}" for key, value in entries.items()) + "}"


VALUES = st.recursive(
    ATOMS,
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS | NAMES, inner, max_size=3).map(inline)
    ),
    max_leaves=5,
)
SECTIONS = st.sampled_from(
    ["parameters", "strains", "scenarios", "mitigation", "published", "signals", "groups"]
)


@settings(max_examples=600)
@given(st.booleans(), st.dictionaries(NAMES | SECTIONS, VALUES, max_size=3))
def test_any_model_file(tmp_path_factory, extends, entries):
    entries = {"extends": '"us-2023"', **entries} if extends else entries
    path = tmp_path_factory.getbasetemp() / "any-model.toml"
    path.write_text("\n".join(f"{key} = {value}" for key, value in entries.items()))
    with suppress(bs.InputError):
        assert repr(bs.load_model(path))


PARTS = st.sampled_from(["scale", "shift", "set", "remove_strains", "mitigation", "name"])


@settings(max_examples=600)
@given(
    st.dictionaries(
        PARTS, VALUES | st.dictionaries(NAMES, ATOMS, max_size=2).map(inline), max_size=2
    )
)
def test_any_scenario_file(tmp_path_factory, entries):
    path, model = tmp_path_factory.getbasetemp() / "any-scenario.toml", FITTED["seihr"]
    path.write_text("\n".join(f"{key} = {value}" for key, value in entries.items()))
    with suppress(bs.InputError):
        values = apply_scenarios(model, model.centres(), find_scenarios(model, path))[1]
        assert np.isfinite(list(values.values())).all()
