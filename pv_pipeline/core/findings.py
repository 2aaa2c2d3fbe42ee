"""Something that the user should know about a system, and the kinds that there are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Literal

Severity = Literal["info", "warning", "error"]

# now: send an alert. soon: put it on the system's list of things to do. never: it is a note.
Urgency = Literal["now", "soon", "never"]


class Family(Enum):
    """Each is an asset check, with this name and description."""

    FILES_READ = "Every raw file could be read."
    SYSTEM_FILES_ACCEPTED = "Every system file is valid and fits its files."
    LOGGERS_SENDING = "Every logger still sends, has no long gap, and has two weeks of data."
    CLOCKS_RIGHT = "Every logger's clock agrees with the sun."
    SENSORS_SOUND = "No sensor is stuck, loose, drifting, shaded or heated."
    ARRAYS_PRODUCING = "Every array gives the power that its light allows."
    ARRAYS_COOL = "No array runs hot for its mounting, or hotter than it did."
    NOTHING_ELSE_FOUND = "No other finding is a warning or an error."


_PAST_TENSE = {"is": "was", "are": "were", "has": "had", "have": "had", "do": "did", "does": "did"}
_PAST_TENSE |= {"makes": "made", "reads": "read", "looks": "looked", "run hot": "ran hot"}


@dataclass(frozen=True)
class FindingKind:
    family: Family
    urgency: Urgency
    title: str  # In an owner's words, while it lasts.
    advice: str = ""  # The next step, while it lasts. A finding's message has the details.

    def headline(self, ongoing: bool = True, part: str | None = None) -> str:
        """Its title, in the past tense once it is over. A part's name is left to the message."""
        title = self.title.replace("The array ", "Part of the array ") if part else self.title
        verbs = rf"\b({'|'.join(_PAST_TENSE)})\b"
        return title if ongoing else re.sub(verbs, lambda verb: _PAST_TENSE[verb[0]], title)


_FILES, _SETUP, _LOGGER, _CLOCK, _SENSOR, _OUTPUT, _HEAT, _OTHER = Family

# fmt: off
KINDS = {
    "file_refused": FindingKind(_FILES, "now", "A file could not be read",
        "Mend or remove the logger file that could not be read."),
    "file_unmatched": FindingKind(_FILES, "soon", "A file is not being read",
        "Make a source's pattern match the file, or move it out of the system's folder."),
    "system_refused": FindingKind(_SETUP, "now", "The system file has a mistake",
        "Mend the system file: until then these figures are not updated."),
    "budget_refused": FindingKind(_SETUP, "now", "The budget could not be read",
        "Mend the [budget] of the system file, or the file that it names."),
    "source_mismatch": FindingKind(_SETUP, "now", "The files do not fit the system file",
        "Correct the source's pattern or column names in the system file."),
    "column_missing": FindingKind(_SETUP, "now", "A column has left the files",
        "Look in the latest file for the column's new name, and add a source for it."),
    "column_added": FindingKind(_SETUP, "now", "A new inverter's column is not read",
        "Add the column to the system file, if it is part of this system."),
    "unit_suspect": FindingKind(_SETUP, "soon", "A unit looks wrong",
        "Check the channels' units before you rely on these figures."),
    "guess_unconfirmed": FindingKind(_SETUP, "soon", "A guess about the files is unconfirmed",
        "Check each line of `doubts` in the system file, and then delete it."),
    "rating_suspect": FindingKind(_SETUP, "soon", "The output does not fit the rating",
        "Check the array's rating and its meter before you rely on these figures."),
    "energy_suspect": FindingKind(_SETUP, "soon", "The energy does not add up",
        "Check which columns count the array's output before you rely on these figures."),
    "weather_mismatch": FindingKind(_SETUP, "soon", "The weather is for another place or plane",
        "Download the weather for the array's own position."),
    "orientation_suspect": FindingKind(_SETUP, "soon", "The orientation looks wrong",
        "Check the array's tilt and azimuth, and correct them in the system file."),
    "missing_input": FindingKind(_SETUP, "never", "More figures are within reach",
        "Add the missing input to the system file."),
    "no_new_data": FindingKind(_LOGGER, "now", "The logger has gone silent",
        "Check the logger: its readings have stopped arriving."),
    "power_missing": FindingKind(_LOGGER, "now", "The power readings have stopped",
        "Check that the inverter runs, and then its link to the logger."),
    "data_gap": FindingKind(_LOGGER, "soon", "Readings are missing",
        "Fetch the missing readings from the logger, if it still holds them."),
    "too_little_data": FindingKind(_LOGGER, "never", "The record is short",
        "Collect at least two weeks of readings before you act on these figures."),
    "interval_too_long": FindingKind(_LOGGER, "soon", "The readings are far apart",
        "Export the readings hourly or finer before you rely on these figures."),
    "clock_offset": FindingKind(_CLOCK, "soon", "The logger's clock is off",
        "Check the logger's clock and time zone."),
    "future_readings": FindingKind(_CLOCK, "soon", "Readings are dated in the future",
        "Check the logger's clock: some readings are dated in the future."),
    "sensor_stuck": FindingKind(_SENSOR, "now", "A sensor is stuck",
        "Check the sensor that is stuck, and its wiring."),
    "module_sensor_detached": FindingKind(_SENSOR, "now", "A temperature sensor has come off",
        "Check that the module temperature sensor is fixed to its module."),
    "ambient_sensor_suspect": FindingKind(_SENSOR, "soon", "The air temperature looks wrong",
        "Check the air temperature sensor and its shield."),
    "sensor_drift": FindingKind(_SENSOR, "soon", "A sensor has drifted",
        "Clean or recalibrate the sensor that has drifted."),
    "irradiance_sensor_shaded": FindingKind(_SENSOR, "soon", "The light sensor is shaded",
        "Check what shades the irradiance sensor."),
    "irradiance_sensor_suspect": FindingKind(_SENSOR, "now", "The light sensor reads wrong",
        "Check the irradiance sensor, its wiring and its calibration factor."),
    "irradiance_drift": FindingKind(_SENSOR, "soon", "The light sensor has drifted",
        "Clean the irradiance sensor, and recalibrate it if that does not help."),
    "outage": FindingKind(_OUTPUT, "now", "The array is down",
        "Check the inverter and its breakers: the array lost output in good light."),
    "underperforming": FindingKind(_OUTPUT, "now", "The array makes less than it should",
        "Look at the inverter's display for a fault, then at each string's fuse and current."),
    "tracker_stalled": FindingKind(_OUTPUT, "now", "The tracker is stalled",
        "Check the tracker's controller and motor."),
    "output_step": FindingKind(_OUTPUT, "soon", "The output is lower than it used to be",
        "Check each string's current, and whether the irradiance sensor was changed."),
    "shading": FindingKind(_OUTPUT, "soon", "The array is in shade at times",
        "Look at the array on a sunny day, for a tree or a new structure."),
    "soiled": FindingKind(_OUTPUT, "now", "The modules are dirty",
        "Wash the modules, unless rain is due."),
    "snow": FindingKind(_OUTPUT, "never", "Snow covered the array"),
    "clipping": FindingKind(_OUTPUT, "never", "The inverter limits the output"),
    "curtailment": FindingKind(_OUTPUT, "never", "An export limit or full battery holds it down"),
    "limit_lowered": FindingKind(_OUTPUT, "never", "The highest power is lower than it used to be"),
    "runs_hot": FindingKind(_HEAT, "soon", "The modules run hot",
        "Look for blocked air flow behind the modules: they run hotter than they should."),
    "coefficient_confounded": FindingKind(_OTHER, "never", "The temperature coefficient is unsure"),
    "figure_withheld": FindingKind(_OTHER, "never", "A figure that cannot be true is withheld"),
    "ageing_unchecked": FindingKind(_OTHER, "never", "The ageing rate rests on one light sensor"),
    "weather_unavailable": FindingKind(_OTHER, "soon", "The weather could not be fetched",
        "Check the connection to the weather service. The next run catches up."),
    "schema_violated": FindingKind(_OTHER, "now", "Some figures failed their checks",
        "Check the system's units and rating. Until then, those figures are not updated."),
    "store_damaged": FindingKind(_OTHER, "now", "Stored readings are lost",
        "Restore the damaged file from a backup, or put the raw files back."),
    "step_failed": FindingKind(_OTHER, "now", "Part of the run failed",
        "Run again. If it fails again, it is a bug: please report it."),
}
# fmt: on

# These mean that some of the user's input did not reach the tables.
REFUSALS = (
    "system_refused",
    "source_mismatch",
    "file_refused",
    "budget_refused",
    "step_failed",
    "schema_violated",
    "store_damaged",
)


@dataclass(frozen=True)
class Finding:
    """One episode. It keeps its code and its first date for as long as it lasts."""

    code: str  # A key of KINDS.
    severity: Severity
    message: str  # What happened and, while it lasts, what to do about it.
    first_date: date | None = None
    last_date: date | None = None
    # Whether it still holds at the last reading. None leaves that to its dates.
    ongoing: bool | None = None
    lost_kwh: float | None = None
    part: str | None = None  # The inverter or string that it is about.
    dates: Sequence[date] = ()  # The days on which it held,
    daily_lost_kwh: Sequence[float] | None = None  # what it cost on each,
    loss: str | None = None  # and the step of the ledger that holds those kWh.
