"""Reasons to doubt a fit that its convergence says nothing about."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import numpy as np

from behavioral_seir.inference.dating import VISIBLE_AFTER
from behavioral_seir.observation.counts import Counts, as_intervals
from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.density import Density
from behavioral_seir.sampler.modes import RIVAL_SHARE, Mode, shares
from behavioral_seir.series import Deaths, incomplete_tail
from behavioral_seir.spec.fields import readable
from behavioral_seir.spec.model import Model
from behavioral_seir.spec.priors import Uniform

FAR_FROM_PRIOR = 3.0  # prior standard deviations
NUISANCES = ("report_noise", "stray_reports")  # of any counted signal; their priors are guesses
TOTAL_MISFIT = 0.05
RUNS = 0.5  # correlation between one week's misfit and the next's


def far_from_priors(
    model: Model, evidence: Evidence, draws: Mapping[str, np.ndarray]
) -> Iterator[str]:
    fields = evidence.fields(model)
    for name, prior in (model.priors | evidence.priors).items():
        if name.endswith(NUISANCES):
            continue
        distance = prior.deviations(median := float(np.median(draws[name])))
        limit = 1.6 if isinstance(prior, Uniform) else FAR_FROM_PRIOR  # the outer 5%
        if abs(distance) > limit:
            found, low, high = (
                readable(float(f"{value:.3g}"))
                for value in (median, prior.quantile(0.025), prior.quantile(0.975))
            )
            yield (
                f"{name} ({fields[name].in_words}) has run far "
                f"{'above' if distance > 0 else 'below'} its prior, by {abs(distance):.1f} "
                f"standard deviations: the fit gives {found}, and the prior expected {low} to "
                f"{high}. Either the prior is wrong, or the parameter is standing in for something "
                "that the model lacks."
            )


def rival_modes(density: Density, modes: list[Mode]) -> Iterator[str]:
    for mode, share in zip(modes[1:], shares(modes)[1:], strict=True):
        if share >= RIVAL_SHARE:
            apart = np.abs(mode.point - modes[0].point) / np.linalg.norm(modes[0].root, axis=1)
            yield (
                f"A rival mode, differing most in {density.names[apart.argmax()]}, holds roughly "
                f"{share:.0%} of the mass. A chain was started in it: "
                "if the fit converged, the "
                "chains moved between the modes and the intervals allow for both."
            )


def misfit(reports: Deaths, expected: np.ndarray, stray: np.ndarray) -> Iterator[str]:
    """`expected` holds each report's expected count, by draw; `stray` the stray reports a day."""
    if (share := np.median(stray) * reports.lengths.sum() / reports.total) > TOTAL_MISFIT:
        yield f"The fit puts {share:.0%} of the reports down to stray_reports, not to the epidemic."
    gap = np.median(expected.sum(axis=1)) / reports.total - 1
    if abs(gap) > TOTAL_MISFIT + 2 / np.sqrt(reports.total):
        yield f"The fitted total is {abs(gap):.0%} {'above' if gap > 0 else 'below'} the observed."
    week = (reports.end - reports.end[0]).astype(int) // 7
    seen, fitted = (np.bincount(week, c) for c in (reports.counts, np.median(expected, axis=0)))
    errors = (seen - fitted) / np.sqrt(fitted + (0.1 * fitted) ** 2 + 1)
    if len(errors) >= 30 and errors.std() > 1 and errors[1:] @ errors[:-1] > RUNS * errors @ errors:
        yield (
            "The fit stays above or below the data for weeks on end, which the likelihood takes "
            "for independent noise, so its intervals are too narrow. Use a wedge, or a shorter "
            "wedge_step."
        )


def unmeasured_vaccination(model: Model, last: date | None = None) -> Iterator[str]:
    rate = model.priors.get("vaccination_rate")
    if (
        rate
        and model.vaccinates_by(last or model.end)
        and rate.quantile(0.975) > 2 * rate.quantile(0.025)
    ):
        yield (
            "No vaccination data were given, and deaths say little about vaccination, so lives "
            "saved rests on the prior. Give a coverage series with --vaccination (vaccination=)."
        )


def incomplete_tails(model: Model, evidence: Evidence) -> Iterator[str]:
    """Of each counted series that is fitted to its end."""
    main = evidence.main(model)
    for series in (main, *evidence.others()):
        if not isinstance(series, Counts) or len(series.held_out):
            continue
        if series.completeness is not None:
            continue
        if last := incomplete_tail(as_intervals(series.points)):
            cut = (
                f"cut them with --until {last} (until= of load_deaths)"
                if series is main
                else f"keep them out with --hold-out {series.kind}={last + timedelta(1)}"
            )
            yield (
                f"The {series.kind} after {last} fall away from the trend, and may be incomplete. "
                "The fit takes that for a true fall, and a forecast would be far too low. If "
                f"reports are still coming in, {cut}."
            )


def unseen_strains(model: Model, evidence: Evidence, horizon: date) -> Iterator[str]:
    """Those that arrive by the horizon, too late for the data to show them."""
    end, counted, late = evidence.reports.end[-1].item(), evidence.counted_strains, []
    for strain in filter(model.is_seeded, model.strains):
        shift = model.centres()[f"{strain}_shift"]
        arrival = model[f"{strain}_arrival"] + timedelta(round(shift))
        if end - timedelta(VISIBLE_AFTER) < arrival < horizon and strain not in counted:
            late.append(f"{strain} ({arrival})")
    if late and horizon > end:
        yield (
            f"The data end on {end}, before they could show these strains, whose arrival and "
            f"traits rest on the prior alone: {', '.join(late)}."
        )
