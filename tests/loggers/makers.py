"""Simulated days, written as makers' loggers and portals export them, with their true energy.

The layouts follow public parsers of those exports. The values are all made up.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tests.loggers.reading import workbook, write_files

HOURS = 0.25  # Each row's interval.
TIMES = pd.date_range("2024-06-13", periods=3 * 96, freq="15min")


def array(peak_w, seed):
    """AC power in whole watts, under drifting cloud."""
    hour = TIMES.hour + TIMES.minute / 60
    sun = np.sin(np.pi * (np.asarray(hour) - 6) / 14.5).clip(0) ** 1.5
    cloud = np.repeat([0.95, 0.55, 0.8], 96) * np.random.default_rng(seed).uniform(0.9, 1, len(sun))
    return pd.Series((peak_w * sun * cloud).round(), TIMES)


EAST, WEST = array(5200, 1), array(3100, 2)
LOAD = pd.Series(np.random.default_rng(3).integers(200, 900, len(TIMES)), TIMES)


def kwh(*powers):
    return sum(power.sum() for power in powers) * HOURS / 1000


def today_wh(power):
    return (power * HOURS).groupby(TIMES.date).cumsum()


def daily_wh(power):
    return (power * HOURS).resample("D").sum()


def volts(power):
    return (380 + power / 200).round(1) * (power > 0)


def text(columns, stamp, *, times=TIMES, **options):
    """`stamp` is the time column's name and format."""
    frame = pd.DataFrame({stamp[0]: times.strftime(stamp[1])} | _plain(columns))
    return frame.to_csv(index=False, lineterminator="\r\n", **options)


def _plain(columns):
    return {name: v.to_numpy() if isinstance(v, pd.Series) else v for name, v in columns.items()}


@dataclass(frozen=True)
class Export:
    files: dict[str, str | bytes]
    timezone: str
    energy_kwh: float
    ac_power: list[str]  # The columns that a user would map.
    kind: str = "power"  # Or "interval" for each row's energy, or "day counter".

    def write(self, folder: Path) -> list[Path]:
        return write_files(folder, self.files)


def fronius_days():
    """Solar.web's report of PV production: a row a day, and a row of units in brackets."""
    models = ["Symo 6.0-3-M (1)", "Symo 3.7-3-S (2)"]
    names = [f"Energie Pro Wechselrichter{per} | {m}" for per in ("", " pro kWp") for m in models]
    rows = [
        ["Datum und Uhrzeit", *names, "Gesamtanlage"],
        ["[dd.MM.yyyy]", "[kWh]", "[kWh]", "[kWh/kWp]", "[kWh/kWp]", "[kWh]"],
    ]
    east, west = daily_wh(EAST) / 1000, daily_wh(WEST) / 1000
    for day, a, b in zip(east.index, east, west, strict=True):
        rows.append([f"{day:%d.%m.%Y}", a, b, a / 6, b / 3.7, a + b])
    files = {"PV_Produktion.xlsx": workbook(Report=rows)}
    return Export(files, "Europe/Vienna", kwh(EAST, WEST), names[:2], "interval")


def fronius_intervals():
    """Solar.web's custom report."""
    columns = {
        "Energie ins Netz eingespeist": (EAST - LOAD).clip(lower=0) * HOURS,
        "PV Produktion": EAST * HOURS,
        "Verbrauch": LOAD * HOURS,
    }
    content = text(columns, ("Datum und Uhrzeit", "%d.%m.%Y %H:%M"), sep=";", decimal=",")
    content = content.replace("\r\n", "\r\n[dd.MM.yyyy HH:mm];[Wh];[Wh];[Wh]\r\n", 1)
    return Export(
        {"Bericht.csv": content}, "Europe/Vienna", kwh(EAST), ["PV Produktion"], "interval"
    )


def enphase_intervals():
    """Enlighten's report, with an offset in each stamp and a total at the end."""
    columns = {
        "Energy Produced (Wh)": EAST * HOURS,
        "Energy Consumed (Wh)": LOAD * HOURS,
        "Exported to Grid (Wh)": (EAST - LOAD).clip(lower=0) * HOURS,
    }
    content = text(columns, ("Date/Time", "%Y-%m-%d %H:%M:%S -0700"))
    content += f"Total,{','.join(str(each.sum()) for each in columns.values())}\r\n"
    files = {"1234567_custom_report.csv": content}
    return Export(files, "America/Los_Angeles", kwh(EAST), ["Energy Produced"], "interval")


def enphase_days():
    """Enlighten's daily report, whose only commas within cells mark thousands."""
    days = daily_wh(EAST).round()
    columns = {"Energy Produced (Wh)": days.map("{:,.0f}".format)}
    content = text(columns, ("Date/Time", "%m/%d/%Y"), times=days.index)
    files = {"1234567_system_energy.csv": content}
    return Export(files, "America/Los_Angeles", kwh(EAST), ["Energy Produced"], "interval")


def growatt():
    """ShineServer's history of an inverter: newest first, and no rows at night."""
    power = EAST + WEST
    frame = pd.DataFrame(
        {
            "Alias / Serial number": "AB12345678",
            "Time": (TIMES + pd.Timedelta(seconds=41)).strftime("%Y-%m-%d %H:%M:%S"),
            "Status": "Normal",
            **{"Vpv1(V)": volts(EAST), "Ppv1(W)": (EAST / 0.97).round(1)},
            **{"Vpv2(V)": volts(WEST), "Ppv2(W)": (WEST / 0.97).round(1)},
            "Ppv(W)": (power / 0.97).round(1),
            "Pac(W)": power,
            **dict.fromkeys(["PacR(W)", "PacS(W)", "PacT(W)"], (power / 3).round(1)),
            "Temperature(℃)": (25 + power / 300).round(1),
            "Eac_today(kWh)": (today_wh(power) / 1000).round(1),
            "Eac_total(kWh)": (8000 + power.cumsum() * HOURS / 1000).round(1),
            "Epv1_today(kWh)": (today_wh(EAST) / 970).round(1),
        }
    )[power > 0][::-1]
    files = {"AB12345678 data.xlsx": workbook(History=[list(frame), *frame.to_numpy().tolist()])}
    return Export(files, "Europe/Amsterdam", kwh(power), ["Pac"])


def goodwe():
    """SEMS Portal's history of an inverter, under two lines of titles."""
    columns = {
        "Vpv1(V)": volts(EAST),
        "Ipv1(A)": (EAST / 0.97 / volts(EAST).clip(lower=1)).round(1),
        "Power(W)": EAST,
        "Temperature(C)": (25 + EAST / 200).round(1),
        "Today Generation(kWh)": (today_wh(EAST) / 1000).round(1),
        "Total Generation(kWh)": (4100 + EAST.cumsum() * HOURS / 1000).round(1),
    }
    content = "Historical Data;;;;;;\r\nSN: 55000DSN000W0001;;;;;;\r\n"
    content += text(columns, ("Time", "%d.%m.%Y %H:%M:%S"), sep=";", decimal=",")
    return Export({"history.csv": content}, "America/Sao_Paulo", kwh(EAST), ["Power"])


def solax():
    """SolaX Cloud's plant report: numbered rows of day counters."""
    counters = {
        "Daily PV Yield(kWh)": EAST,
        "Daily inverter output (kWh)": EAST * 0.97,
        "Daily exported energy(kWh)": (EAST - LOAD).clip(lower=0),
        "Daily consumed(kWh)": LOAD,
    }
    values = zip(
        TIMES, *((today_wh(each) / 1000).round(1) for each in counters.values()), strict=True
    )
    rows = [[n, f"{at:%Y-%m-%d %H:%M:%S}", *rest] for n, (at, *rest) in enumerate(values, 1)]
    book = workbook(sheetName=[["Plant Reports"], ["No.", "Update time", *counters], *rows])
    files = {"Plant Reports.xlsx": book}
    return Export(
        files, "Europe/London", kwh(EAST * 0.97), ["Daily inverter output"], "day counter"
    )


def tesla():
    """The app's download of a day, in a file each."""
    battery = (LOAD - EAST).clip(-2000, 2000)
    flows = {"Home": LOAD, "Solar": EAST, "Powerwall": battery, "Grid": LOAD - EAST - battery}
    columns = {f"{name} (kW)": flow / 1000 for name, flow in flows.items()}
    header, *rows = text(columns, ("Date time", "%Y-%m-%dT%H:%M:%S+10:00")).splitlines(True)
    files = {f"data ({n}).csv": header + "".join(rows[96 * n :][:96]) for n in range(3)}
    return Export(files, "Australia/Brisbane", kwh(EAST), ["Solar"])


def kostal():
    """The inverter's own log: seconds since 1970, units in a legend, and events among the rows."""
    lines = [
        *(
            "Wechselrichter Logdaten",
            "Wechselrichter Nr:\t1",
            "Name:\tscb",
            "akt. Zeit:\t1718500000",
        ),
        "",
        "Logdaten U[V], I[mA], P[W], E[kWh], F[Hz], R[kOhm], Ain T[digit], Zeit[sec]",
        "Zeit\tDC1 U\tDC1 I\tDC1 P\tDC1 T\tAC1 P\tAC2 P\tAC3 P\tAC F\ttotal E\tEreignis",
    ]
    for at, power, volt in zip(TIMES.tz_localize("Europe/Berlin"), EAST, volts(EAST), strict=True):
        dc = [volt, power / 0.96 / max(volt, 1) * 1000, power / 0.96, 47000]
        cells = [f"{value:6.0f}" for value in (at.timestamp(), *dc, *[power / 3] * 3)]
        lines.append("\t".join([*cells, "50.0", "", ""]))
        if (at.hour, at.minute) == (5, 0):
            lines.append(f"{at.timestamp() + 7:.0f}" + "\t" * 10 + "80001200h")
    files = {"log.csv": "\r\n".join(lines) + "\r\n"}
    return Export(files, "Europe/Berlin", kwh(EAST), ["AC1 P", "AC2 P", "AC3 P"])


def solar_log_script():
    """A day's script: two strings and a temperature, one string, and a sensor box."""
    files = {}
    east_wh, west_wh = today_wh(EAST), today_wh(WEST)
    for at in TIMES[::-1]:
        east, west = EAST[at], WEST[at]
        devices = (
            [east, east * 0.52, east * 0.52, east_wh[at], 410, 395, 25 + east / 200],
            [west, west * 1.04, west_wh[at], 380],
            [east / 5.5, east / 5.5, 15 + east / 180, 15, 2],
        )
        values = "|".join(";".join(f"{value:.0f}" for value in each) for each in devices)
        name = f"min{at:%y%m%d}.js"
        files[name] = files.get(name, "") + f'm[mi++]="{at:%d.%m.%y %H:%M:%S}|{values}"\r\n'
    return Export(files, "Europe/Berlin", kwh(EAST, WEST), ["Pac"])


def solar_log_days():
    days = zip(daily_wh(EAST).items(), daily_wh(WEST), strict=True)
    lines = [f'da[dx++]="{day:%d.%m.%y}|{a:.0f};4900|{b:.0f};2900"\r\n' for (day, a), b in days]
    files = {"days_hist.js": "".join(lines[::-1])}
    return Export(files, "Europe/Berlin", kwh(EAST, WEST), ["Psum"], "interval")


def solar_log_csv():
    """The same names over again for each inverter."""
    lines = ["#Date;Time" + ";INV;Pac;DaySum;Status;Error;Pdc1;Udc1" * 2]
    inverters = [(power, today_wh(power)) for power in (EAST, WEST)]
    for at in TIMES[::-1]:
        cells = (
            f"{n};{power[at]:.0f};{energy[at]:.0f};7;0;{power[at] * 1.04:.0f};400"
            for n, (power, energy) in enumerate(inverters, 1)
        )
        lines.append(f"{at:%d.%m.%y;%H:%M:%S};{';'.join(cells)}")
    files = {"export_min.csv": "\r\n".join(lines) + "\r\n"}
    return Export(files, "Europe/Berlin", kwh(EAST, WEST), ["Pac #1", "Pac #2"])


def solar_log_days_csv():
    lines = [
        f"{day:%d.%m.%y};{n};{energy:.0f};0\r\n"
        for n, power in enumerate((EAST, WEST))
        for day, energy in daily_wh(power).items()
    ]
    files = {"export_day.csv": "#Date;INV;Psum;Pmax\r\n" + "".join(sorted(lines))}
    return Export(files, "Europe/Berlin", kwh(EAST, WEST), ["Psum"], "interval")


def sunny_explorer():
    """Two inverters of one model, in UTF-16."""
    serials = ["2100000001", "2100000002"]
    header = [
        "sep=;",
        "Version CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|Decimalpoint comma|Precision 3",
        "",
        "".join(f";SN: {serial}" * 2 for serial in serials),
        ";SB 5000TL-21" * 4,
        "".join(f";{serial}" * 2 for serial in serials),
        ";Total yield;Power" * 2,
        ";Counter;Analog" * 2,
        "dd.MM.yyyy HH:mm:ss" + ";kWh;kW" * 2,
    ]
    values = [each for p in (EAST, WEST) for each in (900 + p.cumsum() * HOURS / 1000, p / 1000)]
    options = {"sep": ";", "decimal": ",", "float_format": "%.3f", "header": False}
    rows = text(dict(enumerate(values)), ("", "%d.%m.%Y %H:%M:%S"), **options)
    files = {"Roof-20240613.csv": ("\r\n".join(header) + "\r\n" + rows).encode("utf-16-le")}
    return Export(files, "Europe/Berlin", kwh(EAST, WEST), [f"{sn} / Power" for sn in serials])


MAKERS = {
    maker.__name__: maker
    for maker in (
        *(fronius_days, fronius_intervals, enphase_intervals, enphase_days, growatt, goodwe, solax),
        *(tesla, kostal, solar_log_script, solar_log_days, solar_log_csv, solar_log_days_csv),
        sunny_explorer,
    )
}
