"""The commands and their options."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import NoReturn

from behavioral_seir.cli.reading import SOURCE, add_reading_options
from behavioral_seir.spec.model import PARTS

MODEL = "a preset (see `models`) or a TOML file"
RUN = "a folder that `fit` wrote, or its fit.nc"


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def parser() -> ArgumentParser:
    root = _Parser(prog="behavioral-seir", description="Bayesian behavioral epidemic models.")
    commands = root.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, purpose: str) -> ArgumentParser:
        own = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        own.set_defaults(run=(module, name))
        own.add_argument("--json", action="store_true", help="print one JSON object")
        return own

    c = command("models", "models", "list the presets and built-in series, or show one model")
    c.add_argument("model", nargs="?", metavar="MODEL", help=MODEL)

    c = command("data", "reading", "show what is understood of a series, and every repair")
    c.add_argument("data", metavar="SOURCE", help=SOURCE)
    add_reading_options(c)

    c = command("simulate", "models", "run a model at the papers' values")
    c.add_argument("model", metavar="MODEL", help=MODEL)
    _scenario(c)
    _set(c)
    c.add_argument("--days", type=int, metavar="N", help="the horizon (default: the model's)")
    c.add_argument("--csv", metavar="FILE", help="write every path by date")

    c = command("fit", "fit", "sample a model's posterior, and save it with a report")
    c.add_argument(
        "model",
        nargs="?",
        metavar="MODEL",
        help=f"{MODEL} (default: us-2023, or generic elsewhere)",
    )
    c.add_argument("--data", metavar="SOURCE", help=f"{SOURCE} (default: the model's own)")
    c.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    c.add_argument("--overwrite", action="store_true", help="replace a fit that is already in DIR")
    c.add_argument("--report", action=BooleanOptionalAction, default=True, help="write report.html")
    _set(c)
    c.add_argument(
        "--without", action="append", default=[], choices=PARTS, help="switch a part off"
    )
    _evidence(c)
    c.add_argument(
        "--hold-out",
        action="append",
        default=[],
        metavar="KIND[=DATE]",
        help="predict and score a signal, whole or from a date, and do not fit it; repeatable",
    )
    c.add_argument("--earlier", metavar="RUN", help="a fit to much the same data, to start from")
    _table_files(c, "the table of parameters")
    _sampling(c)
    c.add_argument("--chains", type=int, default=4, metavar="N", help="default: 4")
    c.add_argument("--cores", type=int, metavar="N", help="default: all")
    c.add_argument(
        "--target-accept", type=float, metavar="P", help="nearer 1 for shorter steps (default: 0.8)"
    )
    add_reading_options(c)

    c = command("counterfactual", "results", "deaths under a scenario, or a table of all of them")
    c.add_argument("fit", metavar="RUN", help=RUN)
    _scenario(c)
    c.add_argument(
        "--behavior",
        choices=("responds", "held", "direct"),
        default="responds",
        help="to the scenario's deaths (default); held at its fitted path; or, for direct "
        "protection only, with exposure held",
    )
    c.add_argument("--start", metavar="DATE", help="the first date to count")
    c.add_argument("--until", metavar="DATE", help="the last (default: the model's horizon)")
    _table_files(c, "the table")

    c = command("parameters", "results", "each parameter's estimate, beside its prior")
    c.add_argument("fit", metavar="RUN", help=RUN)
    _table_files(c, "the table")

    c = command("compare", "results", "rank fits to the same data")
    c.add_argument("fits", nargs="+", metavar="RUN", help=RUN)
    c.add_argument(
        "--method",
        choices=("loo", "lbo", "lfo", "evidence"),
        default="loo",
        help="leave out one report, a block or the future; or the marginal likelihood",
    )
    c.add_argument("--start", metavar="DATE", help="lfo: the first date to predict")
    c.add_argument("--horizon", type=int, metavar="N", help="days in a block (lbo: 84, lfo: 14)")
    _table_files(c, "the ranking")

    c = command("forecast", "forecasts", "weekly deaths and admissions past the end of a fit")
    c.add_argument("fit", metavar="RUN", help=RUN)
    c.add_argument("--weeks", type=int, default=4, metavar="N", help="default: 4")
    _scenario(c)
    c.add_argument("--hub", metavar="FILE", help="write quantiles in the Forecast Hub's CSV layout")
    c.add_argument(
        "--hubverse", metavar="FILE", help="write quantiles in the hubverse's CSV layout"
    )
    c.add_argument(
        "--target",
        action="append",
        default=[],
        metavar="KIND=NAME",
        help="a series for --hubverse, and the hub's name for it; repeatable (default: all)",
    )
    c.add_argument("--location", help="the Hub's code for the place (default: US, if it is)")
    _plot(c)

    c = command("backtest", "forecasts", "forecast from past dates with what was known, and score")
    c.add_argument("model", metavar="MODEL", help=MODEL)
    c.add_argument("--data", metavar="SOURCE", help="deaths, best with vintages under as_of")
    c.add_argument("--first", required=True, metavar="DATE", help="origins run from it to --until")
    c.add_argument("--every", type=int, default=1, metavar="N", help="every Nth vintage, or week")
    c.add_argument("--truth", metavar="SOURCE", help="to score against (default: the last vintage)")
    c.add_argument("--weeks", type=int, default=4, metavar="N", help="default: 4")
    c.add_argument("--out", metavar="DIR", help="default: under runs/. A rerun resumes there")
    for add in (_set, _evidence, _sampling, _workers, add_reading_options):
        add(c)

    c = command("report", "results", "write a fit's HTML report")
    c.add_argument("fit", metavar="RUN", help=RUN)
    c.add_argument("--out", metavar="FILE", help="default: beside the fit")

    c = command("wedge", "wedge", "back the wedge out of a series of deaths")
    c.add_argument("source", nargs="?", metavar="SOURCE", help=SOURCE)
    c.add_argument("--data", metavar="SOURCE", help="the same as SOURCE")
    c.add_argument(
        "--recovery-rate", type=float, default=0.2, metavar="RATE", help="gamma (default: 0.2)"
    )
    c.add_argument(
        "--fatality-rate", type=float, default=0.005, metavar="SHARE", help="nu (default: 0.005)"
    )
    c.add_argument(
        "--early-days",
        type=int,
        default=30,
        metavar="N",
        help="days that fix the rule (default: 30)",
    )
    c.add_argument("--csv", metavar="FILE", help="write medians and intervals by date")
    _plot(c)
    _sampling(c)
    add_reading_options(c)

    c = command("batch", "batch", "fit regions by models, from one TOML file")
    c.add_argument("file", metavar="FILE", help="see docs/regions.md")
    c.add_argument("--out", metavar="DIR", help="default: runs/ and the file's name")
    _workers(c)
    return root


def _evidence(c: ArgumentParser) -> None:
    c.add_argument(
        "--signal",
        action="append",
        default=[],
        metavar="KIND=SOURCE",
        help="more evidence, such as admissions, cases or mobility: a file, or built-in; "
        "repeatable. Give its settings as --set KIND.NAME=VALUE",
    )
    for name, what in (
        ("vaccination", "coverage"),
        ("variants", "sequence counts"),
        ("serology", "surveys"),
    ):
        c.add_argument(f"--{name}", metavar="FILE", help=f"{what}: a file, or built-in")


def _table_files(c: ArgumentParser, what: str) -> None:
    c.add_argument("--csv", metavar="FILE", help=f"write {what}, with every digit")
    c.add_argument("--latex", metavar="FILE", help=f"write {what} as it prints, for booktabs")


def _workers(c: ArgumentParser) -> None:
    c.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    c.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead")


def _scenario(c: ArgumentParser) -> None:
    c.add_argument(
        "--scenario", action="append", metavar="NAME", help="a name or TOML file; repeat to combine"
    )


def _set(c: ArgumentParser) -> None:
    c.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="kappa=1e5, or kappa='{median=1e5, log_sd=0.5}'; repeatable",
    )


def _plot(c: ArgumentParser) -> None:
    c.add_argument("--plot", metavar="FILE", help="write a picture (.png, .svg or .pdf)")


def _sampling(c: ArgumentParser) -> None:
    c.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    c.add_argument("--draws", type=int, metavar="N", help="a chain (default: until converged)")
