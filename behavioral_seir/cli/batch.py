"""The `batch` command."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import behavioral_seir as bs
from behavioral_seir.analysis.printing import aligned
from behavioral_seir.cli.inputs import new_figure, save_figure
from behavioral_seir.cli.outcome import NOT_CONVERGED, Outcome

HALVES_AT = "halves_at: deaths a day per million at which transmission halves, before fatigue.\n"
SPREAD = (
    "The spread is the standard deviation between regions, on the scale named. An effect is the "
    "change on that scale for one standard deviation of a covariate."
)


def batch(args: Namespace) -> Outcome:
    from behavioral_seir.reporting.batch_tables import batch_text

    folder = Path(args.out or Path("runs", Path(args.file).stem)).expanduser()
    table = bs.batch(args.file, folder, workers=args.workers, scheduler=args.scheduler)
    _draw(table, folder / "forest.png")
    for _, row in table.iterrows():
        if row["problem"]:
            print(f"Warning: {row['region']}, {row['model']}: {row['problem']}", file=sys.stderr)
        if row["status"] != "failed" and row.get("pooled_problem", "") not in ("", row["problem"]):
            place = f"{row['region']}, {row['model']}, pooled"
            print(f"Warning: {place}: {row['pooled_problem']}", file=sys.stderr)
    shown = batch_text(table)
    key = f"{HALVES_AT * ('halves_at' in shown)}Intervals are 95% equal-tailed. Saved in {folder}"
    text = "\n\n".join([aligned(shown), *_pooled_blocks(table), key])
    is_whole = (table.filter(regex="^(pooled_)?status$") == "converged").all(axis=None)
    is_whole &= all(each["converged"] for each in table.attrs.get("pooling", {}).values())
    data = {"fits": table.to_dict("records"), "folder": str(folder), **table.attrs}
    return Outcome(text, data, 0 if is_whole else NOT_CONVERGED)


def _draw(table: Any, path: Path) -> None:
    from behavioral_seir.reporting.batch_tables import has_estimate

    quantities = list(table.attrs.get("pooled", ())) or ["kappa"]
    if any(has_estimate(row, "saved_per_100k") for _, row in table.iterrows()):
        quantities.append("saved_per_100k")
    size = 5.5 * len(quantities), 1.4 + 0.28 * (len(table) + 2 * ("pooled" in table.attrs))
    axes = new_figure(1, len(quantities), size, squeeze=False)[0]
    for quantity, ax in zip(quantities, axes, strict=True):
        bs.plots.forest(table, quantity, ax)
    save_figure(axes[0], path)


def _pooled_blocks(table: Any) -> Iterator[str]:
    from behavioral_seir.reporting.batch_tables import hierarchy_text, pooled_text

    pools = {k: v for k, v in table.attrs.get("pooling", {}).items() if v["parameters"]}
    if pools:
        yield f"Each region, pooled with the others\n{aligned(pooled_text(table))}"
        for model, whole in pools.items():
            doubt = "" if whole["converged"] else ". Do not quote it: see the warnings"
            heading = f"What {len(whole['regions'])} regions have in common, in {model}{doubt}"
            yield f"{heading}\n{aligned(hierarchy_text(whole['parameters']))}"
        yield SPREAD
