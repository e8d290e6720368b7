"""The `forecast` and `backtest` commands."""

import warnings
from argparse import Namespace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import behavioral_seir as bs
from behavioral_seir.analysis.estimates import tails
from behavioral_seir.analysis.forecasts import check_weeks, forecast_kinds, weekly_quantiles
from behavioral_seir.analysis.numbers import interval_text
from behavioral_seir.analysis.printing import aligned, as_text
from behavioral_seir.cli.inputs import (
    PICTURES,
    checked_output,
    named_pairs,
    new_figure,
    requested_signals,
    save_figure,
    with_settings,
)
from behavioral_seir.cli.outcome import NOT_CONVERGED, Outcome
from behavioral_seir.inference.location import own_source
from behavioral_seir.series import READING_OPTIONS, Releases, as_releases, load_deaths, same_place
from behavioral_seir.spec.errors import FitWarning, InputError
from behavioral_seir.spec.fields import as_date
from behavioral_seir.spec.files import slug, write_text
from behavioral_seir.spec.plausibility import warn_of

ENDS = ("median", "lower", "upper")
SCORES = ["wis", "absolute_error", "in_50", "in_95"]


def forecast(args: Namespace) -> Outcome:
    checked_output(args.hub, ".csv")
    checked_output(args.hubverse, ".csv")
    checked_output(args.plot, *PICTURES)
    check_weeks(args.weeks)
    if args.target and not args.hubverse:
        raise InputError("--target names the targets of --hubverse FILE. Give that too.")
    fit = bs.load_fit(args.fit)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        # The Hub's one week ahead may be the second week.
        longer = bs.forecast(fit, args.weeks + bool(args.hub), args.scenario)
    doubts = list(dict.fromkeys(str(each.message) for each in caught))
    warn_of(doubts)
    result = longer.isel(week_ending=slice(args.weeks))
    _write_hub_files(args, fit, result, longer)
    kinds, scenario = forecast_kinds(result), result.attrs["scenario"]
    if args.plot:
        axes = new_figure(len(kinds), 1, (7, 3.6 * len(kinds)), squeeze=False)[:, 0]
        for kind, ax in zip(kinds, axes, strict=True):
            bs.plots.forecast(fit, result, ax, kind=kind)
        save_figure(axes[0], args.plot)

    blocks, found = [], {kind: dict[str, Any]() for kind in kinds}
    for kind in kinds:
        headings = {
            "nowcast": f"The last weeks' {kind} once reports are complete, with 95% intervals",
            "weekly": f"Reported {kind} a week, {scenario}, with 95% equal-tailed intervals",
        }
        for part in (part for part in headings if f"{part}_{kind}" in result):
            weeks = weekly_quantiles(result, tails(0.95), kind, part).set_axis(ENDS, axis=1)
            weeks = weeks.set_axis(weeks.index.strftime("%Y-%m-%d").rename("week_ending"))
            ends = weeks.to_numpy()
            text = weeks[[]].assign(**{kind: [interval_text(*row, whole=True) for row in ends]})
            blocks.append(f"{headings[part]}\n{aligned(text)}")
            found[kind][part.replace("weekly", "weeks")] = weeks.reset_index().to_dict("records")
    data = {"scenario": scenario, **found.pop(kinds[0]), "signals": found, "warnings": doubts}
    return Outcome("\n\n".join(blocks), data)


def _write_hub_files(args: Namespace, fit: Any, result: Any, longer: Any) -> None:
    is_known = args.location or same_place(fit.model["region"] or "", "United States")
    if (args.hub or args.hubverse) and not is_known:
        raise InputError("Give the Hub's code for this place with --location.")
    location = args.location or "US"
    if args.hub:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # `longer` has a week to spare
            table = bs.hub_table(longer, location)
        table = table[table["target_end_date"].rank(method="dense") <= args.weeks]
        write_text(args.hub, table.to_csv(index=False, na_rep="NA"))
    if args.hubverse:
        targets = named_pairs(args.target, "--target", 'admissions="wk inc covid hosp"')
        table = bs.hub_table(result, location, layout="hubverse", targets=targets)
        write_text(args.hubverse, table.to_csv(index=False))


def backtest(args: Namespace) -> Outcome:
    model = with_settings(bs.load_model(args.model), args.set)
    reading = {name: getattr(args, name) for name in READING_OPTIONS if name != "until"}
    source = as_releases(args.data or own_source(model), reading)
    folder = Path(args.out or Path("runs", f"backtest-{slug(model.name)}")).expanduser()
    names = ("vaccination", "weeks", "seed", "draws", "workers", "scheduler")
    table = bs.backtest(
        model,
        source,
        args.truth,
        origins=_origins(args, source, reading),
        reading=reading,
        signals=requested_signals(args),
        out=folder,
        **{name: getattr(args, name) for name in names},
    )
    by_week = table.reindex(columns=["weeks_ahead", *SCORES]).groupby("weeks_ahead")
    means = by_week.mean().assign(scored=by_week["wis"].count()).rename(int)
    unsound = table["origin"][~table["converged"]].nunique()
    lines = [
        f"Means over {table['origin'].nunique()} origins, of which {unsound} did not converge",
        aligned(as_text(means)),
        "\nwis: the weighted interval score; lower is better. in_50, in_95: how often those "
        f"intervals held the truth.\nSaved in {folder}",
    ]
    rows = table.astype({name: str for name in ("origin", "week_ending") if name in table})
    data = {
        "horizons": means.reset_index().to_dict("records"),
        "forecasts": rows.to_dict("records"),
    }
    return Outcome("\n".join(lines), {**data, "folder": str(folder)}, NOT_CONVERGED * bool(unsound))


def _origins(args: Namespace, source: Any, reading: dict[str, Any]) -> list[date]:
    if args.every < 1:
        raise InputError(f"--every must be 1 or more, not {args.every}.")
    first = as_date(args.first, "--first")
    if isinstance(source, Releases):
        days = [day for day in source.tables if day >= first]
    else:
        end = load_deaths(source, **reading).end[-1].item()
        days = [first + timedelta(days) for days in range(0, (end - first).days + 1, 7)]
    last = as_date(args.until, "--until") if args.until else date.max
    return [day for day in days if day <= last][:: args.every]
