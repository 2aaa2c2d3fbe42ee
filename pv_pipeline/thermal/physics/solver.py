"""The loops through time.

A module settles in minutes, so the classic Runge–Kutta method would need dozens of steps for each
hourly reading. Its exponential form (ETD2RK, of Cox and Matthews, 2002) integrates the linear part
of the heat losses exactly and the rest in two stages, and is stable at any step.
"""

import math
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.thermal.physics.balance import Balance, Nodes, Setup, Weather, heat_balance
from pv_pipeline.thermal.physics.compiling import compiled, jitable

# After a longer break in the weather, such as a night without rows, start again from steady state.
LONGEST_BREAK_S = 2 * 3600.0
_LARGEST_SWING_WM2 = 250.0  # Of irradiance within a step. Beyond it the slopes go out of date.
_SETTLING_STEPS, _SETTLING_STEP_S = 6, 1e6  # Steps so long that they end in steady state.


class Response(NamedTuple):
    """A matrix that turns the bodies' heat gains (W/m²) into their warming over a step (K)."""

    module: float
    shaded_roof: float
    sunlit_roof: float
    between: float  # From the module's gain to the shaded roof's warming, and the reverse.


@compiled
def integrate(seconds: Floats, weather: Floats, setup: Setup, max_step_s: float) -> Floats:
    """Run the balance through `weather`, which has a row per moment and `Weather`'s columns.

    The weather changes linearly between rows. The result's columns are the module's back, its
    front, the shaded roof and the sunlit roof (K), and the power (W/m²).
    """
    result = np.empty((len(seconds), 5))
    if len(seconds) == 0:
        return result
    now = _weather_between(weather, 0, 0, 0.0)
    temps = Nodes(now.temp_air, now.temp_air, now.temp_air)
    balance = heat_balance(temps, now, setup)
    for row in range(len(seconds)):
        elapsed = seconds[row] - seconds[row - 1] if row else math.inf
        if elapsed > LONGEST_BREAK_S:
            before, steps, step_s = row, _SETTLING_STEPS, _SETTLING_STEP_S
        else:
            before = row - 1
            swing = abs(weather[row, 0] - weather[before, 0])
            steps = math.ceil(max(elapsed / max_step_s, swing / _LARGEST_SWING_WM2, 1.0))
            step_s = elapsed / steps
        for step in range(steps):
            now = _weather_between(weather, before, row, (step + 1) / steps)
            temps = _runge_kutta_step(temps, balance, now, setup, step_s)
            balance = heat_balance(temps, now, setup)
        result[row, 0], result[row, 2], result[row, 3] = temps
        result[row, 1], result[row, 4] = balance.temp_front, balance.power
    return result


@compiled
def first_order_lag(seconds: Floats, target: Floats, time_constant_s: float) -> Floats:
    """The exact solution of τ·dy/dt = target − y, for a target that is linear between moments."""
    lagged = np.empty(len(seconds))
    for row in range(len(seconds)):
        elapsed = seconds[row] - seconds[row - 1] if row else math.inf
        lagged[row] = target[row]
        if elapsed <= LONGEST_BREAK_S:
            z = -elapsed / time_constant_s
            behind = lagged[row - 1] - target[row - 1]
            lagged[row] += math.exp(z) * behind - _phi(z)[0] * (target[row] - target[row - 1])
    return lagged


@jitable
def _weather_between(weather: Floats, before: int, after: int, share: float) -> Weather:
    rest = 1 - share
    return Weather(
        rest * weather[before, 0] + share * weather[after, 0],
        rest * weather[before, 1] + share * weather[after, 1],
        rest * weather[before, 2] + share * weather[after, 2],
        rest * weather[before, 3] + share * weather[after, 3],
    )


@jitable
def _runge_kutta_step(
    temps: Nodes, start: Balance, weather_at_end: Weather, setup: Setup, step_s: float
) -> Nodes:
    first, second = _responses(start, setup, step_s)
    guess = _warmed(temps, first, start.gains)
    gains = heat_balance(guess, weather_at_end, setup).gains
    # The second stage makes up for whatever the slopes did not foresee.
    module, shaded = guess.module - temps.module, guess.shaded_roof - temps.shaded_roof
    sunlit = guess.sunlit_roof - temps.sunlit_roof
    foreseen = Nodes(
        start.gains.module - start.slopes.module * module + start.coupling * shaded,
        start.gains.shaded_roof - start.slopes.shaded_roof * shaded + start.coupling * module,
        start.gains.sunlit_roof - start.slopes.sunlit_roof * sunlit,
    )
    surprise = Nodes(gains[0] - foreseen[0], gains[1] - foreseen[1], gains[2] - foreseen[2])
    return _warmed(guess, second, surprise)


@jitable
def _warmed(temps: Nodes, response: Response, gains: Nodes) -> Nodes:
    between = response.between
    return Nodes(
        temps.module + response.module * gains.module + between * gains.shaded_roof,
        temps.shaded_roof + response.shaded_roof * gains.shaded_roof + between * gains.module,
        temps.sunlit_roof + response.sunlit_roof * gains.sunlit_roof,
    )


@jitable
def _responses(balance: Balance, setup: Setup, step_s: float) -> tuple[Response, Response]:
    """φ₁(hJ)·h/C and φ₂(hJ)·h/C, where J is the Jacobian that the balance's slopes imply.

    Module and shaded roof form a 2×2 block M. A function of it follows from its eigenvalues:
    f(M) = f(fast) + (f(slow) − f(fast)) / (slow − fast) · (M − fast).
    """
    per_module, per_roof = step_s / setup.heat_capacity, step_s / setup.roof_heat_capacity
    module, roof = -balance.slopes.module * per_module, -balance.slopes.shaded_roof * per_roof
    mixed = balance.coupling * per_module * per_roof
    spread = math.sqrt((module - roof) ** 2 + 4 * balance.coupling * mixed) + 1e-12
    fast = (module + roof - spread) / 2
    fast_1, fast_2 = _phi(fast)
    slow_1, slow_2 = _phi(fast + spread)
    sunlit_1, sunlit_2 = _phi(-balance.slopes.sunlit_roof * per_roof)
    rise_1, rise_2 = (slow_1 - fast_1) / spread, (slow_2 - fast_2) / spread
    first = Response(
        (fast_1 + rise_1 * (module - fast)) * per_module,
        (fast_1 + rise_1 * (roof - fast)) * per_roof,
        sunlit_1 * per_roof,
        rise_1 * mixed,
    )
    second = Response(
        (fast_2 + rise_2 * (module - fast)) * per_module,
        (fast_2 + rise_2 * (roof - fast)) * per_roof,
        sunlit_2 * per_roof,
        rise_2 * mixed,
    )
    return first, second


@jitable
def _phi(z: float) -> tuple[float, float]:
    """φ₁ = (eᶻ − 1)/z and φ₂ = (φ₁ − 1)/z, for z ≤ 0."""
    if z > -1e-3:
        return 1 + z / 2 + z * z / 6, 1 / 2 + z / 6 + z * z / 24
    first = (math.exp(max(z, -50.0)) - 1) / z
    return first, (first - 1) / z
