"""Hospital admissions. They follow the infections that will end in death, so a milder strain or
a breakthrough infection lowers both alike. Whatever else changes their ratio is left to the drift.
"""

from behavioral_seir.observation.delayed_counts import DelayedCounts, count_fields
from behavioral_seir.spec.priors import LogNormal
from behavioral_seir.spec.schemas.common import Positive


class Admissions(DelayedCounts):
    counted = "admissions"
    paths = ("fatal_onsets",)
    fields = count_fields(
        Positive(
            "per_death",
            "admissions reported for each fatal infection, on the first day",
            LogNormal(5.0, 1.0),
            role="following",
        ),
        delay=LogNormal(8.0, 0.5),
        drift=LogNormal(0.15, 0.7),
    )
