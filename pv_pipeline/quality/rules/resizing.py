"""An array that was enlarged, with no `resize` event to say so."""

from datetime import timedelta

import numpy as np

from pv_pipeline.core.arrays import Floats, median, quantile
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.history import History
from pv_pipeline.quality.output import ArrayOutput
from pv_pipeline.quality.series import drops, running_median


def judge(
    history: History, output: ArrayOutput, *, min_growth: float = 1.25, min_days: int = 10
) -> tuple[Floats, list[Finding]]:
    """Each day's size, as a share of the last day's.

    Output must step up for good, to a level that it never had: a repair or a wash only restores it.
    """
    index = output.normalized_power
    for spell, _ in drops(1 / index, 1 / min_growth, 0.9, min_days=min_days):
        start = int(spell[0])
        before, after = running_median(index[:start], 7), index[start:]
        if spell[-1] < len(history) - 1 or (~np.isnan(before)).sum() < min_days:
            continue
        old, new = median(before), median(after)
        if new >= min_growth * max(old, 0.95 * quantile(before, 0.95)):
            size = output.size * np.where(np.arange(len(history)) < start, old / new, 1)
            return size, [_report(history, start, old, new)]
    return output.size, []


def _report(history: History, start: int, old: float, new: float) -> Finding:
    first, day = history.dates[[0, start]].tolist()
    last = day - timedelta(1)
    message = (
        f"Around {day} the array's output rose for good, to {new / old:.1f} times what it was. "
        "If a fault was repaired then, all is well."
    )
    if np.isnan(rating := history.rating_kw):
        return Finding("rating_suspect", "info", message, first, last, ongoing=False)
    # The rating in the system file is that of whichever period it fits.
    if abs(np.log(new / rating / 0.85)) <= abs(np.log(old / rating / 0.85)):
        lines = f"until = {last}\npdc0_kw = {rating * old / new:.3g}"
    else:
        lines = f"since = {day}\npdc0_kw = {rating * new / old:.3g}"
    message += (
        " If it was enlarged, yield and PR are wrong until these lines, with the true rating, are "
        f'at the end of the system file:\n\n[[events]]\nkind = "resize"\n{lines}'
    )
    return Finding("rating_suspect", "warning", message, first, last, ongoing=False)
