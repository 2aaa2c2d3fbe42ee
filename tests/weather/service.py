"""A loopback stand-in for Open-Meteo's archive, and the simulated weather that it serves."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pvlib

HOUR = pd.Timedelta("1h")
NAMES = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "temperature_2m": "temp_air",
    "wind_speed_10m": "wind_speed",
    "snowfall": "snowfall",
}


def weather_at(times, latitude, longitude):
    """Simulated weather at these moments: a clear sky, under cloud that comes and goes."""
    sun = pvlib.solarposition.ephemeris(times, latitude, longitude)
    clear = pvlib.clearsky.simplified_solis(sun["apparent_elevation"])
    days = (times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta("1D")
    cloud = np.clip(0.3 + 0.6 * np.sin(1.3 * days) + 0.3 * np.sin(9.1 * days), 0, 1)
    cos_zenith = np.cos(np.radians(sun["apparent_zenith"])).clip(lower=0)
    dni = clear["dni"] * (1 - cloud)
    dhi = clear["dhi"] + 0.3 * cloud * clear["dni"] * cos_zenith
    air = 14 + 6 * np.cos(2 * np.pi * (days + longitude / 360 - 0.6)) + 3 * np.sin(0.7 * days)
    return sun[["apparent_zenith", "azimuth"]].assign(
        ghi=dhi + dni * cos_zenith,
        dni=dni,
        dhi=dhi,
        temp_air=air,
        wind_speed=3 + np.sin(days * 5),
        snowfall=0.0,
    )


def on_plane(weather, tilt, azimuth):
    return pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        *(weather[name] for name in ("apparent_zenith", "azimuth", "dni", "ghi", "dhi")),
        dni_extra=pvlib.irradiance.get_extra_radiation(weather.index),
        albedo=0.2,
        model="perez",
    )["poa_global"].fillna(0)


def hourly_means(starts, latitude, longitude):
    """Over the hours that begin at `starts`, which follow on each other."""
    times = pd.date_range(starts[0] + HOUR / 12, periods=6 * len(starts), freq="10min")
    fine = weather_at(times, latitude, longitude)[list(NAMES.values())]
    return fine.groupby(np.arange(len(fine)) // 6).mean().set_axis(starts)


def answer(latitude, longitude, first, last, variables=tuple(NAMES), wind_unit="kmh"):
    """The service's JSON for one place, in UTC."""
    stamps = pd.date_range(first, f"{last} 23:00", freq="h", tz="UTC")
    values = hourly_means(stamps - HOUR, latitude, longitude)
    air = weather_at(stamps, latitude, longitude)
    values["temp_air"] = air["temp_air"].to_numpy()
    values["wind_speed"] = air["wind_speed"].to_numpy() * (1 if wind_unit == "ms" else 3.6)
    units = {"temperature_2m": "°C", "wind_speed_10m": "m/s" if wind_unit == "ms" else "km/h"}
    units["snowfall"] = "cm"
    return {
        "latitude": latitude,
        "longitude": longitude,
        "generationtime_ms": 1.0,
        "utc_offset_seconds": 0,
        "timezone": "GMT",
        "timezone_abbreviation": "GMT",
        "elevation": 100.0,
        "hourly_units": {"time": "iso8601"} | {name: units.get(name, "W/m²") for name in variables},
        "hourly": {"time": list(stamps.strftime("%Y-%m-%dT%H:%M"))}
        | {name: values[NAMES[name]].round(1).tolist() for name in variables},
    }


class WeatherService:
    """`with WeatherService() as service:` serves at `service.url`, and keeps each query.

    Set `fault` to a function of the request's handler to answer in its place, and `edit` to one
    that changes each place's answer.
    """

    def __init__(self):
        self.queries, self.fault, self.edit = [], None, None
        self.failing_latitude = None
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.service = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, parts = self.server.service, urlsplit(self.path)
        service.queries.append(query := dict(parse_qsl(parts.query)))
        if service.fault:
            return service.fault(self)
        if parts.path != "/v1/archive":
            return self.refuse(404, "Not Found")
        if service.failing_latitude in query["latitude"].split(","):
            return self.refuse(500, "No data for this location")
        first, last = query["start_date"], query["end_date"]
        if not "1940-01-01" <= first <= last <= f"{pd.Timestamp.now('UTC'):%Y-%m-%d}":
            return self.refuse(400, "Parameter 'start_date' is out of allowed range")
        places = zip(query["latitude"].split(","), query["longitude"].split(","), strict=True)
        wanted = query["hourly"].split(","), query.get("wind_speed_unit", "kmh")
        answers = [
            answer(float(north), float(east), first, last, *wanted) for north, east in places
        ]
        for each in answers if service.edit else ():
            service.edit(each)
        return self.send(200, json.dumps(answers if len(answers) > 1 else answers[0]))

    def refuse(self, status, reason):
        self.send(status, json.dumps({"error": True, "reason": reason}))

    def send(self, status, body, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
