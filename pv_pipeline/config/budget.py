"""The `[budget]` of a system file: the energy that was promised."""

from datetime import date
from typing import Self

from pydantic import Field, field_validator, model_validator

from pv_pipeline.config.settings import Settings

# In kWh/m². A tracker in the Atacama gets about 400 in its best month, and a north wall in
# Scandinavia about 250 in a year.
MAX_MONTHLY_INSOLATION = 500
MIN_YEARLY_INSOLATION = 150


class Budget(Settings):
    file: str | None = Field(default=None, min_length=1)
    """A PVsyst hourly file, in place of the monthly figures."""
    monthly_kwh: tuple[float, ...] | None = None
    """The energy of twelve months, January first."""
    monthly_insolation_kwh_m2: tuple[float, ...] | None = None
    """Their insolation in the plane, to adjust the budget for the weather."""
    degradation_pct_per_year: float = Field(default=0, ge=-5, le=5)
    """The loss that the budget allows each year, with either sign."""
    since: date | None = None
    """When the budget's first year begins."""

    @field_validator("monthly_kwh", "monthly_insolation_kwh_m2", mode="before")
    @classmethod
    def _check_months(cls, months: object) -> object:
        if not isinstance(months, list | tuple) or len(months) != 12:
            raise ValueError(
                "write twelve numbers in square brackets, January first, with a decimal point and "
                "no thousands separator."
            )
        if any(isinstance(each, int | float) and each < 0 for each in months):
            raise ValueError("no month can be negative.")
        return months

    @field_validator("monthly_insolation_kwh_m2")
    @classmethod
    def _check_insolation(cls, months: tuple[float, ...]) -> tuple[float, ...]:
        if max(months) > MAX_MONTHLY_INSOLATION or sum(months) < MIN_YEARLY_INSOLATION:
            raise ValueError(
                f"these add up to {sum(months):,.0f} kWh/m² a year. Give each month's total in the "
                "plane of the array in kWh/m², not a mean per day or Wh/m²."
            )
        return months

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.file and (self.monthly_kwh or self.monthly_insolation_kwh_m2):
            raise ValueError("give a PVsyst file or monthly figures, not both.")
        if not self.file and not self.monthly_kwh:
            raise ValueError(
                'give a PVsyst hourly file, like file = "budgets/roof.csv", or monthly_kwh with '
                "twelve numbers."
            )
        return self
