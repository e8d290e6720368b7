"""Telling whether a result on disk is of the same job.

Folders written by earlier releases must resume, so what they hashed must hash the same for good.
"""

import hashlib
import json
from dataclasses import asdict
from typing import Any

from behavioral_seir.observation.evidence import Evidence
from behavioral_seir.sampler.options import Options
from behavioral_seir.spec.documents import plain, to_document
from behavioral_seir.spec.model import Model


def sampling_settings(options: Options) -> dict[str, Any]:
    """An unset `target_accept` is hashed as the first release's default, whatever it is today."""
    return {**asdict(options), "target_accept": options.target_accept or 0.93}


def fingerprints(model: Model, evidence: Evidence, settings: object) -> list[str]:
    """The one to store, and the first release's. Both change with the model, data or settings.

    The first release hashed a logarithm to its last bit, which differs between processors.
    """
    return [_hashed(model, evidence, settings, digits) for digits in ("%.10g", None)]


def _hashed(model: Model, evidence: Evidence, settings: object, digits: str | None) -> str:
    signals = [part for each in evidence.signals.values() for part in each.fingerprint(digits)]
    if evidence.held_out_reports:
        signals.append(evidence.held_out_reports.to_frame().to_csv())
    if evidence.completeness is not None:
        signals.append(evidence.completeness.to_csv())
    if evidence.supplied_until:
        signals.append(evidence.supplied_until)
    document = {key: value for key, value in to_document(model).items() if key != "signals"}
    parts = [document, evidence.reports.to_frame().to_csv(), plain(signals), settings]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
