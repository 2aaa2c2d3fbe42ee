"""What `add` had to guess stays a finding until the user deletes it from a source's `doubts`."""

from collections.abc import Iterator

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import ENERGY_OF
from pv_pipeline.core.findings import Finding

# A doubt opens with its subject. A wrong guess at one of these gives the wrong energy.
_ENERGY_SUBJECTS = (*ENERGY_OF, *ENERGY_OF.values(), "rows")


def unconfirmed_guesses(system: System, system_file: str) -> Iterator[Finding]:
    doubts = [doubt for source in system.sources for doubt in source.doubts]
    # With a rating, a wrong unit shows as `rating_suspect`.
    units = [] if system.pdc0_kw else [f"{channel}.unit" for channel in ENERGY_OF]
    urgent = [each for each in doubts if each.partition(":")[0] in (*_ENERGY_SUBJECTS, *units)]
    if doubts:
        listing = " ".join(dict.fromkeys([*urgent, *doubts]))
        yield Finding(
            "guess_unconfirmed",
            "warning" if urgent else "info",
            f"Parts of {system_file} are guesses. {listing} Correct what is wrong, then delete "
            "these lines from `doubts` in that file.",
        )
