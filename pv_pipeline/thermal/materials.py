"""What modules and roofs are made of. docs/methods/energy-balance.md gives the sources."""

from dataclasses import dataclass
from typing import NamedTuple

from pv_pipeline.core.errors import UserError

T98_LIMITS_C = (70, 80)  # Above each, IEC TS 63126 asks for a module of a higher rating.


class Layer(NamedTuple):
    thickness_m: float
    density_kg_m3: float
    specific_heat_j_kg_k: float

    @property
    def heat_capacity(self) -> float:
        """J/(m²·K)."""
        return self.thickness_m * self.density_kg_m3 * self.specific_heat_j_kg_k


# The layers that Guimarães et al. (2022) give.
GLASS_BACKSHEET = (
    Layer(0.003, 3000, 500),  # glass
    Layer(0.0005, 960, 2090),  # EVA
    Layer(0.00025, 2330, 677),  # cell
    Layer(0.0005, 1200, 1250),  # Tedlar
)


@dataclass(frozen=True)
class Module:
    efficiency: float = 0.18  # At STC, as a fraction.
    gamma_pct_per_c: float = -0.43
    absorptivity: float = 0.9
    back_absorptivity: float = 0.3  # A white backsheet.
    emissivity: float = 0.88
    length_m: float = 1.65
    width_m: float = 1.0
    layers: tuple[Layer, ...] = GLASS_BACKSHEET

    def __post_init__(self) -> None:
        check_range("A module's efficiency", self.efficiency, 0, 0.5)
        check_range("A module's gamma_pct_per_c", self.gamma_pct_per_c, -1, 0)
        for name in ("absorptivity", "back_absorptivity", "emissivity"):
            check_range(f"A module's {name}", getattr(self, name), 0.01, 1)
        for name in ("length_m", "width_m"):
            check_range(f"A module's {name}", getattr(self, name), 0.05, 10)
        check_range("A module's heat capacity in J/(m²·K)", self.heat_capacity, 100, 1e6)

    @property
    def heat_capacity(self) -> float:
        """J/(m²·K)."""
        return sum(layer.heat_capacity for layer in self.layers)


@dataclass(frozen=True)
class Roof:
    """A roof covering. Vary one with `dataclasses.replace`, or describe your own."""

    name: str
    absorptivity: float  # Of sunlight.
    emissivity: float  # Of heat.
    sheet: Layer
    insulation_m2k_w: float = 0.0  # Between the covering and the space below it.

    def __post_init__(self) -> None:
        check_range("A roof's absorptivity", self.absorptivity, 0, 1)
        check_range("A roof's emissivity", self.emissivity, 0, 1)
        check_range("A roof's insulation in m²·K/W", self.insulation_m2k_w, 0, 20)
        check_range("A roof's heat capacity in J/(m²·K)", self.sheet.heat_capacity, 100, 1e7)


def check_range(what: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise UserError(f"{what} must be between {lowest:g} and {highest:g}, not {value:g}.")


# The metals are new and bright.
ROOFS = {
    roof.name: roof
    for roof in (
        Roof("steel", 0.25, 0.25, Layer(0.0005, 7800, 460)),
        Roof("aluminium", 0.05, 0.05, Layer(0.0007, 2700, 900)),
        Roof("clay_tile", 0.775, 0.9, Layer(0.015, 1900, 840)),
        Roof("concrete", 0.725, 0.9, Layer(0.02, 2200, 880)),
        Roof("fibre_cement", 0.75, 0.9, Layer(0.006, 1700, 840)),
    )
}
