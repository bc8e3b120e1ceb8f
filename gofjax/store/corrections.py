"""The results that releases have corrected. A release that corrects another adds a row."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Correction(NamedTuple):
    """The studies whose shards from before a release must not be used."""

    name: str
    """What is corrected, as messages say it. Manifests store it, so it never changes."""
    kinds: tuple[str, ...]
    null: str = ""
    """Text that the null contains."""
    option: str = "kind"
    """An option that the study has."""


_SIMULATED = ("calibrate", "power")
CORRECTIONS = (
    Correction("screens (0.7.0)", ("screen",)),
    Correction("fitted mixtures (0.7.0)", _SIMULATED, "mixture("),
    Correction("rounded hurdles (0.7.0)", _SIMULATED, "hurdle(", "resolution"),
    Correction("screens (0.8.0)", ("screen",)),
    Correction("screens (0.9.0)", ("screen",)),
    Correction("screens (0.12.0)", ("screen",)),
    Correction("the power of pearson3 (0.12.0)", ("power",), "pearson3"),
)


def corrections_of(job: Mapping[str, Any]) -> list[str]:
    """Name the corrections that bear on a job or a study, which is given as in a manifest."""
    return [
        correction.name
        for correction in CORRECTIONS
        if any(
            study["kind"] in correction.kinds
            and study.get(correction.option) is not None
            and correction.null in str(study.get("dist"))
            for study in job.get("study", [job])
        )
    ]
