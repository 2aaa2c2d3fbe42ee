"""What the findings on energy share."""

import numpy as np

from pv_pipeline.core.arrays import Mask
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.energy.daily import DailyEnergy

RECENT_DAYS = 7  # What comes and goes still holds if it was seen this lately.
MATERIAL_SHARE = 0.02  # Of a record's energy. Less is within a meter's accuracy, and only a note.


def finding_on(
    energy: DailyEnergy, code: str, severity: Severity, days: Mask, message: str, recent: int = 0
) -> Finding:
    """`message` has a place for the days, as {when}."""
    at = np.flatnonzero(days)
    first, last = energy.record.dates[at[[0, -1]]].tolist()
    when = f"on {first}" if first == last else f"from {first} to {last}"
    if len(at) <= at[-1] - at[0]:
        when = f"on {len(at)} days between {first} and {last}"
    ongoing = bool(at[-1] >= len(days) - 1 - recent)
    return Finding(code, severity, message.replace("{when}", when, 1), first, last, ongoing)


def in_kwh(kwh: float) -> str:
    return f"{kwh:,.{0 if kwh >= 100 else 1}f} kWh"
