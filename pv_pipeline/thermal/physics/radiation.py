"""Long-wave radiation between grey surfaces."""

import math

from pv_pipeline.thermal.physics.compiling import jitable

STEFAN_BOLTZMANN = 5.670374e-8  # W/(m²·K⁴)
AVERAGE_SKY = 0.68  # The clearness that pvlib's fuentes takes for average cloud.


@jitable
def black_body(temp: float) -> float:
    """What a black surface emits, W/m²."""
    return STEFAN_BOLTZMANN * temp**4


@jitable
def black_body_slope(temp: float) -> float:
    """How much more it emits per kelvin, W/(m²·K)."""
    return 4 * STEFAN_BOLTZMANN * temp**3


@jitable
def sky_temperature(temp_air: float, clearness: float = AVERAGE_SKY) -> float:
    """At the air's temperature for a `clearness` of 0, and Swinbank's clear sky for 1.

    Dry or thin air radiates less than Swinbank's did, so a desert or a plateau is above 1.
    """
    return temp_air - clearness * max(temp_air - 0.0552 * temp_air * math.sqrt(temp_air), 0.0)


@jitable
def facing_plates(
    temp_a: float,
    emissivity_a: float,
    outside_a: float,
    temp_b: float,
    emissivity_b: float,
    outside_b: float,
    view: float,
) -> tuple[float, float]:
    """The net loss of each of two equal plates (W/m²), with every reflection between them.

    Each sees the other over `view`, and past the edges something that sends it `outside` W/m².
    """
    edges_a, edges_b = (1 - view) * outside_a, (1 - view) * outside_b
    own_a = emissivity_a * black_body(temp_a) + (1 - emissivity_a) * edges_a
    own_b = emissivity_b * black_body(temp_b) + (1 - emissivity_b) * edges_b
    echo_a, echo_b = (1 - emissivity_a) * view, (1 - emissivity_b) * view
    leaving_a = (own_a + echo_a * own_b) / (1 - echo_a * echo_b)
    leaving_b = own_b + echo_b * leaving_a
    return leaving_a - view * leaving_b - edges_a, leaving_b - view * leaving_a - edges_b


def parallel_view_factor(length: float, width: float, distance: float) -> float:
    """The share of a rectangle's view that an equal one, directly opposite, fills."""
    if distance < 1e-6:
        return 1.0
    x, y = length / distance, width / distance
    hyp_x, hyp_y = math.hypot(1, x), math.hypot(1, y)
    terms = (
        math.log(hyp_x * hyp_y / math.hypot(1, x, y))
        + x * (hyp_y * math.atan(x / hyp_y) - math.atan(x))
        + y * (hyp_x * math.atan(y / hyp_x) - math.atan(y))
    )
    return 2 * terms / (math.pi * x * y)
