"""A small simulated fleet, with a system for each state that a page can be in."""

from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import Truth, simulate
from tests.lakes import sunny_days
from tests.weather import homes

ODD_ID = "a b#c%41?&'\"<i>ü"
ODD_NAME = "</script><img src=x onerror=alert(1)><!-- {{ 7*7 }} ${alert(2)} \"'&amp;"
ODD_FILE = "<b>bold<script>alert(3)<.csv"
PRICE = {"price_per_kwh": 0.25, "currency": "EUR"}
SENSORS = ["local_time", "poa_global", "temp_module"]
N_SYSTEMS = 16  # One more, "broken", has no page.


def write_fleet(lake):
    hot = Truth(k=0.05)
    readings = simulate(hot, start="2023-03-01", days=100, minutes=30, seed=1)
    roof = {"mounting": "retrofitted", "roof_material": "steel", "gap_cm": 2}
    lake.add(
        "hot",
        readings,
        name="Müller's roof",
        technology="poly_si",
        **roof,
        **PRICE,
        **hot.system_keys(),
    )

    cool = Truth(k=0.021)
    readings = simulate(cool, start="2023-03-01", days=100, minutes=30, seed=2)
    keys = {"mounting": "free_standing", "technology": "mono_si", **cool.system_keys()} | PRICE

    def cut(first):
        return faults.cut_power(readings, first, 5)[[*SENSORS, "ac_power"]]

    budget = {"monthly_kwh": [700] * 12, "monthly_insolation_kwh_m2": [160] * 12}
    lake.add("mended", faults.drop(cut("2023-03-20"), "2023-04-10", 3), budget=budget, **keys)
    lake.add("down", cut("2023-06-04"), **keys)
    halved = cut("2023-05-25")
    halved["ac_power"] *= 1 - 0.5 * faults.during(halved, "2023-04-20", days=10)
    lake.add("halved", halved, **keys)
    known = {"kind": "acknowledge", "code": "outage", "note": "Roof <b>works</b>"}
    lake.add("known", cut("2023-06-04"), **keys, events=[known])
    twins = readings.assign(east=readings.ac_power / 2, west=cut("2023-06-04").ac_power / 2)
    channels = {name: name for name in ("poa_global", "temp_module")}
    lake.add("twins", twins, channels | {"ac_power": ["east", "west"]}, **keys)
    snowed = faults.snow(readings, "2023-03-10", 4)
    lake.add("dc_only", snowed[[*SENSORS, "temp_air", "dc_power"]], **cool.system_keys())

    years = simulate(Truth(), start="2022-01-01", days=730, minutes=60, seed=3)
    lake.add("years", years[[*SENSORS, "ac_power"]], **Truth().system_keys())

    meter = homes.readings("2023-05-01", "2023-06-15")[["local_time", "ac_power"]]
    lake.write("raw/home/meter.csv", meter)
    lake.write("raw/home/weather.csv", homes.open_meteo("2023-04-30", "2023-06-16"))
    source = {"files": "raw/home/meter.csv", "channels": {"ac_power": "ac_power"}}
    sources = [source, {"files": "raw/home/weather.csv"}]
    lake.describe("home", **homes.HOME, sources=sources)
    lake.describe("late", **homes.HOME | {"timezone": "UTC", "mounting": None}, sources=sources)
    totals = meter.groupby(meter.local_time.dt.date).ac_power.sum().div(4000).round(2)
    in_kwh = {"ac_power": {"column": "ac_power", "unit": "kWh"}}
    lake.add("totals", totals.reset_index(), in_kwh)
    lake.add("zeros", (0 * totals).reset_index(), in_kwh)

    # Winter light, far below the 1,000 W/m² to which k would have to be stretched.
    dim = sunny_days(days=3, k=0.03)
    dim = dim.assign(
        poa_global=dim.poa_global / 2, temp_module=(dim.temp_module + dim.temp_air) / 2
    )
    lake.add("dim", dim)
    lake.add("light_only", sunny_days(days=3)[["local_time", "poa_global"]])
    lake.add("empty", sunny_days().iloc[:0])
    lake.write("systems/broken.toml", 'timezone = "<u>Mars</u>"')

    lake.write("raw/odd/data.csv", sunny_days(days=3))
    lake.write(f"raw/odd/{ODD_FILE}", b"\0\1\2")
    channels = {name: name for name in ("poa_global", "temp_module", "temp_air")}
    source = {"files": "raw/odd/*.csv", "channels": channels}
    lake.describe(ODD_ID, name=ODD_NAME, timezone="UTC", sources=[source])
