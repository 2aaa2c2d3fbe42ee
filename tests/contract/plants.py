"""A made-up plant whose power follows ASTM E2848's equation, and a PVsyst file of it."""

import numpy as np
import pandas as pd

COEFFICIENTS = (0.11, -1e-5, -4e-4, 3e-4)


def power_kw(poa_global, temp_air, wind_speed):
    a1, a2, a3, a4 = COEFFICIENTS
    return poa_global * (a1 + a2 * poa_global + a3 * temp_air + a4 * wind_speed)


def plant(start="1990-01-01", days=365, minutes=60, scale=1.0, seed=0):
    random = np.random.default_rng(seed)
    times = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    hour = (times.hour + (times.minute + minutes / 2) / 60).to_numpy()
    sky = random.uniform(0.85, 1, len(times))
    rows = pd.DataFrame(
        {
            "local_time": times,
            "poa_global": (1000 * sky * np.sin((hour - 6) * np.pi / 12)).clip(0).round(2),
            "temp_air": 20 + 6 * np.sin((hour - 9) * np.pi / 12) + random.normal(0, 1, len(times)),
            "wind_speed": random.uniform(0.5, 5, len(times)),
        }
    ).round({"temp_air": 2, "wind_speed": 2})
    kw = power_kw(rows.poa_global, rows.temp_air, rows.wind_speed)
    return rows.assign(ac_power=(1000 * scale * kw).round(1))


def pvsyst(rows, sep=",", decimal=".", stamps="%d/%m/%y %H:%M", power=("W", 1), **more):
    """The text of an hourly file. `more` adds columns with no unit, or with None drops one."""
    table = {
        "date": ("", rows.local_time.dt.strftime(stamps)),
        "GlobInc": ("W/m²", rows.poa_global),
        "T_Amb": ("°C", rows.temp_air),
        "WindVel": ("m/s", rows.wind_speed),
        "E_Grid": (power[0], rows.ac_power / power[1]),
    }
    table |= {name: each if isinstance(each, tuple) else ("", each) for name, each in more.items()}
    table = {name: each for name, each in table.items() if each[1] is not None}
    head = [
        ["PVSYST 7.4.0"],
        ["", "File", "File date", "Description"],
        ["Simulation date", "", "01/02/24 10h00"],
        [],
        list(table),
        [unit for unit, _ in table.values()],
        [],
    ]
    body = pd.DataFrame({name: values for name, (_, values) in table.items()})
    return "".join(sep.join(cells) + "\n" for cells in head) + body.to_csv(
        sep=sep, decimal=decimal, index=False, header=False
    )
