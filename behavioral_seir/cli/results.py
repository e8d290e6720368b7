"""`counterfactual`, `parameters`, `compare` and `report`: questions put to saved fits."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import behavioral_seir as bs
from behavioral_seir.analysis.counterfactuals import window_caveats
from behavioral_seir.analysis.projection import Projection
from behavioral_seir.cli.inputs import check_table_files, write_table_files
from behavioral_seir.cli.outcome import Outcome
from behavioral_seir.inference.storage import FIT_FILE
from behavioral_seir.spec.errors import InputError

ENDS = ("median", "lower", "upper")


def counterfactual(args: Namespace) -> Outcome:
    check_table_files(args)
    fit = bs.load_fit(args.fit)
    wanted = [args.scenario] if args.scenario else None
    table = bs.scenario_table(
        fit, wanted, behavior=args.behavior, start=args.start, until=args.until
    )
    projection = Projection(fit, args.until)
    rows = {
        name: {
            "deaths": dict(zip(ENDS, row.iloc[:3], strict=True)),
            "difference": dict(zip(ENDS, row.iloc[3:6], strict=True)),
            "paper": row["paper"],
        }
        for name, row in table.iterrows()
    }
    chosen = table.index[-1] if wanted else "baseline"
    caveats = window_caveats(projection, args.start)
    data = {
        "scenario": chosen,
        **rows[chosen],
        "counted": projection.counted,
        "behavior": args.behavior,
    }
    return Outcome(_shown(table, args), {**data, "caveats": caveats, "scenarios": rows})


def parameters(args: Namespace) -> Outcome:
    check_table_files(args)
    table = bs.parameter_table(bs.load_fit(args.fit))
    return Outcome(_shown(table, args), {"parameters": table.to_dict("index")})


def _shown(table: Any, args: Namespace) -> str:
    write_table_files(table, args)
    return repr(table)


def compare(args: Namespace) -> Outcome:
    check_table_files(args)
    paths = [Path(each) for each in args.fits]
    names = [
        p.resolve().parent.name if p.name == FIT_FILE else p.resolve().name.removesuffix(".nc")
        for p in paths
    ]
    if len(set(names)) < len(names):
        names = args.fits
    if len(set(names)) < len(names):
        raise InputError("The same run is given twice. Name each once.")
    fits = {name: bs.load_fit(path) for name, path in zip(names, paths, strict=True)}
    options = {name: getattr(args, name) for name in ("method", "start", "horizon")}
    table = bs.compare(fits, **options, progress=args.method != "loo")
    if "elpd_diff" in table:
        table["elpd_diff"] = table["below_best"]
    ranking = table.rename_axis("name").reset_index().to_dict("records")
    return Outcome(_shown(table, args), {"method": args.method, "ranking": ranking, **table.attrs})


def report(args: Namespace) -> Outcome:
    run = Path(args.fit).expanduser()
    file = run / FIT_FILE if run.is_dir() else run
    beside = file.with_name("report.html") if file.name == FIT_FILE else file.with_suffix(".html")
    path = bs.report(bs.load_fit(file), args.out or beside)
    return Outcome(f"Wrote {path}", {"report": str(path)})
