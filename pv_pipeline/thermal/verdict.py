"""A comparison of gaps, in sentences."""

import pandas as pd

from pv_pipeline.thermal.materials import T98_LIMITS_C


def verdict(advice: pd.DataFrame) -> list[str]:
    """What the rows of `compare_gaps` come to: the best gap, what it wins, and the T98 limits."""
    gaps = advice[advice["gap_cm"].notna()]
    best = gaps[gaps["is_best"]].iloc[0]
    as_good = gaps["gap_cm"][gaps["is_within_margin"]]
    sentences = [f"The best gap is {best['gap_cm']:g} cm."]
    if len(as_good) > 1:
        sentences.append(
            f"The optimum is flat: {as_good.min():g} to {as_good.max():g} cm are all within "
            f"{best['margin_pct']:g} % of the highest energy, and this is the smallest of them."
        )
    sentences.append(
        f"It gives {_more_or_less(best['energy_vs_open_rack_pct'])} than an open rack; "
        f"a gap of 0 cm gives {_more_or_less(gaps['energy_vs_open_rack_pct'].iloc[0])}, and "
        f"{_more_or_less(gaps['peak_power_vs_open_rack_pct'].iloc[0], 'power')} in full sun."
    )
    if (gaps["is_current"] & gaps["is_within_margin"]).any():
        sentences.append(
            "The system's own gap is as good as any, so there is no need to change it."
        )
    elif pd.notna(best["energy_vs_current_pct"]):
        change = _more_or_less(best["energy_vs_current_pct"])
        sentences.append(f"It gives {change} than the system as built.")
    if gaps["t98_c"].notna().all():
        sentences += [_t98_sentence(gaps, limit) for limit in T98_LIMITS_C]
    return sentences


def _more_or_less(percent: float, what: str = "energy") -> str:
    return f"{abs(percent):.2f} % {'more' if percent > 0 else 'less'} {what}"


def _t98_sentence(gaps: pd.DataFrame, limit_c: int) -> str:
    cool = gaps["gap_cm"][gaps["t98_c"] < limit_c]
    if cool.empty:
        return (
            f"No gap keeps T98 under {limit_c} °C: the lowest is {gaps['t98_c'].min():.1f} °C. "
            "Choose a module rated for that under IEC TS 63126."
        )
    smallest = f"The smallest gap that keeps T98 under {limit_c} °C is {cool.min():g} cm"
    return f"{smallest}: any gap will do." if len(cool) == len(gaps) else f"{smallest}."
