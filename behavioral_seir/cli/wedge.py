"""The `wedge` command."""

import math
from argparse import Namespace

import behavioral_seir as bs
from behavioral_seir.analysis.numbers import interval_text, rounded
from behavioral_seir.analysis.printing import aligned, as_text
from behavioral_seir.cli.inputs import (
    PICTURES,
    checked_output,
    new_figure,
    save_figure,
)
from behavioral_seir.cli.outcome import NOT_CONVERGED, Outcome
from behavioral_seir.cli.reading import read_deaths
from behavioral_seir.spec.errors import InputError
from behavioral_seir.spec.files import write_text


def wedge(args: Namespace) -> Outcome:
    if bool(args.source) == bool(args.data):
        raise InputError("Name one series of deaths, such as: behavioral-seir wedge italy-2020")
    checked_output(args.csv, ".csv", reading=args.source or args.data)
    checked_output(args.plot, *PICTURES)
    names = ("recovery_rate", "fatality_rate", "early_days", "seed", "draws")
    result = bs.wedge(
        read_deaths(args.source or args.data, args), **{n: getattr(args, n) for n in names}
    )
    from behavioral_seir.analysis.accounting import bands

    table, rule = bands(result)
    if args.csv:
        write_text(args.csv, table.to_csv())
    if args.plot:
        axes = new_figure(3, 1, (7, 9.5))
        for plot, ax in zip(
            (bs.plots.no_wedge, bs.plots.accounting, bs.plots.phase), axes, strict=True
        ):
            plot(result, ax=ax)
        save_figure(axes[0], args.plot)
    path = table[["wedge", "wedge_lower", "wedge_upper"]].set_axis(
        ["median", "lower", "upper"], axis=1
    )
    path = path.set_axis(path.index.strftime("%Y-%m-%d").rename("date"))
    lines = [f"{result.attrs['region']}: medians and 95% equal-tailed intervals"]
    lines += [f"Early {name}: {interval_text(*e.values())}" for name, e in rule.items()]
    if (kappa := rule["kappa"]["median"]) > 0:
        halves_at = rounded(1e6 * math.log(2) / kappa)
        lines.append(f"That kappa halves transmission at {halves_at} deaths a day per million.")
    lines += [
        "",
        "The wedge, in log transmission:",
        aligned(as_text(path[::14])),
        "",
        result.attrs["diagnostics"],
    ]
    data = {
        **rule,
        "converged": bool(result.attrs["converged"]),
        "warnings": result.attrs["warnings"],
    }
    data |= {"notes": result.attrs["notes"], "wedge": path.reset_index().to_dict("records")}
    return Outcome("\n".join(lines), data, 0 if data["converged"] else NOT_CONVERGED)
