"""The `fit` command."""

import json
import os
import shlex
import subprocess
import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import behavioral_seir as bs
from behavioral_seir.cli.inputs import (
    check_table_files,
    requested_signals,
    with_settings,
    write_table_files,
)
from behavioral_seir.cli.outcome import NOT_CONVERGED, Outcome, finite
from behavioral_seir.cli.reading import read_deaths
from behavioral_seir.inference.location import default_model, own_source
from behavioral_seir.series import load_vaccination
from behavioral_seir.spec.errors import FitWarning, InputError
from behavioral_seir.spec.files import slug, write_text

FIT, SUMMARY, REPORT = "fit.nc", "summary.json", "report.html"


def fit(args: Namespace) -> Outcome:
    check_table_files(args)
    model = bs.load_model(args.model or "us-2023")
    deaths = read_deaths(args.data, args) if args.data else None
    if deaths and not args.model:
        model = default_model(deaths)
    model = with_settings(model.without(*args.without), args.set)
    if deaths is None:
        args.until = args.until or model["data_until"]
        deaths = read_deaths(own_source(model), args)
        model = replace(model, chosen=tuple(name for name in model.chosen if name != "data_until"))
    folder = _folder(args, model.name)
    options = {
        name: getattr(args, name) for name in ("seed", "draws", "chains", "cores", "target_accept")
    }
    options |= _outside_data(args, deaths, model)
    options["earlier"] = bs.load_fit(args.earlier) if args.earlier else None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # shown once, below
        result = bs.fit(model, deaths, **{k: v for k, v in options.items() if v is not None})
        result = replace(result, command=_command(args.argv))
        if not args.overwrite and _taken(folder):  # another run got there first
            folder = _unused(folder)
        result.save(folder / FIT, overwrite=args.overwrite)
        for stale in (SUMMARY, REPORT):
            (folder / stale).unlink(missing_ok=True)
        outcome = _describe(result, folder)
        write_text(folder / SUMMARY, json.dumps(finite(outcome.data), indent=2))
        write_table_files(bs.parameter_table(result), args)
        if args.report:
            print("Writing the report", file=sys.stderr)
            bs.report(result, folder / REPORT)
    for note in (note for note in result.notes if note not in outcome.data["warnings"]):
        print(f"Note: {note}", file=sys.stderr)
    for doubt in outcome.data["warnings"]:
        print(f"Warning: {doubt}", file=sys.stderr)
    return outcome


def _command(argv: list[str]) -> str:
    """What repeats this fit, in a new folder."""
    kept = [
        word
        for before, word in zip(["", *argv], argv, strict=False)
        if before != "--out" and word.partition("=")[0] not in ("--out", "--overwrite")
    ]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["behavioral-seir", *kept])


def _outside_data(args: Namespace, deaths: Any, model: Any) -> dict[str, Any]:
    """The signals and the vaccination series. --day-first applies to every file."""
    from behavioral_seir.observation import KINDS

    signals, vaccination = requested_signals(args), args.vaccination
    for kind in signals.keys() & KINDS.keys() if (args.region or "").lower() == "all" else ():
        if "region" in KINDS[kind].options:
            signals[kind].setdefault("region", "all")
    if main := signals.get(model.schema.counted):
        source = args.data or own_source(model)
        main["reload"] = lambda until: read_deaths(
            source, Namespace(**{**vars(args), "until": until})
        )
    if args.day_first is not None:
        for kind, request in signals.items():
            is_file = request.get("source", "built-in") != "built-in"
            if is_file and kind in KINDS and "day_first" in KINDS[kind].options:
                request.setdefault("day_first", args.day_first)
        if vaccination:
            series = load_vaccination(
                vaccination,
                region=deaths.region or model["region"],
                population=deaths.population or model["population"],
                day_first=args.day_first,
            )
            vaccination = series.rename("coverage").rename_axis("date").reset_index()
    return {"signals": signals, "vaccination": vaccination}


def _folder(args: Namespace, name: str) -> Path:
    """Checked before sampling, so that a finished fit always has somewhere to go."""
    folder = Path(args.out).expanduser() if args.out else Path("runs", slug(name))
    if not args.overwrite and not args.out:
        folder = _unused(folder)
    if not args.overwrite and (taken := _taken(folder)):
        raise InputError(
            f"{folder} already holds {taken[0]}. Choose another --out, or add --overwrite."
        )
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(
            f"{existing} is not a folder that can be written to. Choose another --out."
        )
    return folder


def _unused(folder: Path) -> Path:
    names = (Path(f"{folder}-{n}") if n > 1 else folder for n in count(1))
    return next(each for each in names if not _taken(each))


def _taken(folder: Path) -> list[str]:
    return [name for name in (FIT, SUMMARY, REPORT) if (folder / name).exists()]


def _describe(result: Any, folder: Path) -> Outcome:
    from behavioral_seir.analysis.counterfactuals import has_vaccines
    from behavioral_seir.analysis.printing import aligned, as_text
    from behavioral_seir.analysis.sensitivity import behavioral_parameters
    from behavioral_seir.analysis.signal_checks import signal_check
    from behavioral_seir.analysis.summaries import headline, parameter_table, summary
    from behavioral_seir.inference.checks import NUISANCES
    from behavioral_seir.reporting.sentences import kappa_in_words

    saved = headline(result)
    data = {**summary(result, saved), "folder": str(folder)}
    table = as_text(parameter_table(result)).drop(columns="meaning")
    if key := result.model.schema.key_parameters:
        shown = [*behavioral_parameters(result.model), *key]
        shown += [name for name in result.evidence.priors if not name.endswith(NUISANCES)]
        table = table.filter(items=shown, axis=0)
    blocks = [result.headline(), aligned(table)]
    if meaning := kappa_in_words(result):
        blocks.append(meaning)
    if data["signals"]:
        blocks.append(repr(signal_check(result)))
    if has_vaccines(result):
        paper = data["paper_lives_saved"]
        blocks.append(repr(saved) + (f"\nThe paper's figure: {paper:,.0f}" if paper else ""))
    blocks.append(f"Saved in {folder}")
    return Outcome("\n\n".join(blocks), data, 0 if result.diagnostics.converged else NOT_CONVERGED)
