"""One request to Open-Meteo's archive. The key is part of its URL, so nothing here repeats that."""

import json
import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from threading import Thread
from typing import Any
from urllib.parse import quote_plus, urlsplit

import numpy as np
import requests

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.open_meteo import (
    VARIABLES,
    WEATHER_CHANNELS,
    Columns,
    Model,
    Place,
    conversion,
)

KEY_VARIABLE = "PV_PIPELINE_OPEN_METEO_KEY"

_DOMAIN = "open-meteo.com"
_LARGEST_ANSWER = 100_000_000


class ServiceError(Exception):
    """Its message is safe to show, and reads on from the server's name."""

    def __init__(self, message: str, status: int | None = None, *, may_pass: bool = False) -> None:
        super().__init__(message)
        self.status = status
        self.may_pass = may_pass or (status or 0) >= 500  # So another try is worth it.

    @property
    def may_be_one_places(self) -> bool:
        """Whether other places may still get an answer."""
        return self.status in (200, 400) or (self.status or 0) >= 500


@dataclass(frozen=True)
class Client:
    url: str | None = None
    key: str = field(default="", repr=False)
    timeout_s: float = 30  # For a whole request, however slowly its answer trickles in.
    model: Model = field(default_factory=Model)

    @property
    def server(self) -> str:
        api = "satellite" if self.model.is_satellite else "archive"
        return self.url or f"https://{'customer-' * bool(self.key)}{api}-api.{_DOMAIN}"

    @property
    def has_free_limits(self) -> bool:
        """They hold on the service's own servers only."""
        return not self.key and f".{urlsplit(self.server).hostname}".endswith(f".{_DOMAIN}")

    @property
    def host(self) -> str:
        """The server's name, without any password in its URL."""
        return urlsplit(self.server).netloc.rpartition("@")[2]

    def fetch(self, places: Sequence[Place], first: date, last: date) -> list[Columns]:
        """For each place, the hours of these UTC days: `stamp` in seconds, and the quantities."""
        query = {
            "latitude": ",".join(str(place.latitude) for place in places),
            "longitude": ",".join(str(place.longitude) for place in places),
            "start_date": first.isoformat(),
            "end_date": last.isoformat(),
            "hourly": ",".join(self.model.variables),
            "wind_speed_unit": "ms",
            "models": self.model.name,
            "apikey": self.key,
        }
        status, body = self._get({name: value for name, value in query.items() if value})
        if status != 200:
            raise ServiceError(f"answered {status}{self._reason(body)}", status)
        try:
            content = json.loads(body)
            answers = content if isinstance(content, list) else [content]
            return [_hours(answer) for answer, _ in zip(answers, places, strict=True)]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, UserError):
            cause = f"sent an answer that is cut short or is not hourly weather{self._reason(body)}"
            raise ServiceError(cause, status, may_pass=True) from None

    def _get(self, query: dict[str, str]) -> tuple[int, bytes]:
        """On a thread, since a socket's timeout starts again with every byte."""
        answer: Future[tuple[int, bytes]] = Future()

        def ask() -> None:
            try:
                with _urls_unlogged():
                    answer.set_result(self._download(query))
            except Exception as error:
                answer.set_exception(error)

        Thread(target=ask, daemon=True).start()
        may_pass = False
        try:
            return answer.result(self.timeout_s)
        except (TimeoutError, requests.Timeout):
            cause = f"did not answer within {self.timeout_s:g} s"
        except requests.exceptions.SSLError:
            cause = "has no valid certificate"
        except requests.ConnectionError:
            cause, may_pass = "could not be reached", True
        except Exception as error:
            cause, may_pass = f"broke off its answer ({type(error).__name__})", True
        # Out here, it does not drag along an error that holds the URL.
        raise ServiceError(cause, may_pass=may_pass)

    def _download(self, query: dict[str, str]) -> tuple[int, bytes]:
        deadline, body = time.monotonic() + self.timeout_s, bytearray()
        # A redirect would take the position and the key to a server that the user did not name.
        with requests.get(
            f"{self.server}/v1/archive",
            query,
            timeout=self.timeout_s,
            stream=True,
            allow_redirects=False,
        ) as response:
            for chunk in response.iter_content(65_536):
                body += chunk
                if time.monotonic() > deadline or len(body) > _LARGEST_ANSWER:
                    raise TimeoutError
            return response.status_code, bytes(body)

    def _reason(self, body: bytes) -> str:
        try:
            reason = str(json.loads(body)["reason"])
        except (ValueError, LookupError, TypeError, RecursionError):
            return ""
        for secret in (self.key, quote_plus(self.key)) if self.key else ():
            reason = reason.replace(secret, "…")
        return f' ("{" ".join(reason.split())[:200]}")'


def _hours(answer: dict[str, Any]) -> Columns:
    """Every quantity, with NaN where the answer has no value that is in range."""
    stamps = np.array(answer["hourly"]["time"], "datetime64[s]").astype(np.float64)
    hours = {"stamp": stamps - answer.get("utc_offset_seconds", 0)}
    for variable, quantity in VARIABLES.items():
        values = np.array(answer["hourly"].get(variable, stamps * np.nan), np.float64)
        if not np.isnan(values).all():  # A variable that a model lacks has no unit either.
            scale, offset = conversion(quantity, answer["hourly_units"][variable])
            values = values * scale + offset
        low, high = WEATHER_CHANNELS[quantity].limits
        hours[quantity] = np.where((values >= low) & (values <= high), values, np.nan)
    return {name: values[hours["stamp"] % 3600 == 0] for name, values in hours.items()}


@contextmanager
def _urls_unlogged() -> Iterator[None]:
    def is_harmless(record: logging.LogRecord) -> bool:
        return "apikey" not in record.getMessage()

    loggers = [logging.getLogger(f"urllib3.{name}") for name in ("connectionpool", "connection")]
    for logger in loggers:
        logger.addFilter(is_harmless)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_harmless)
