"""Reported cases. They follow all infections, by a share that drifts as testing changes."""

from behavioral_seir.observation.delayed_counts import DelayedCounts, count_fields
from behavioral_seir.spec.priors import LogNormal
from behavioral_seir.spec.schemas.common import Positive


class Cases(DelayedCounts):
    counted = "cases"
    paths = ("onsets",)
    fields = count_fields(
        Positive(
            "share",
            "cases reported for each infection, on the first day",
            LogNormal(0.15, 1.0),
            role="following",
            usual=(0, 2),
            unit="a share, so that 0.15 is 15%",
        ),
        delay=LogNormal(6.0, 0.5),
        drift=LogNormal(0.3, 0.7),
    )
