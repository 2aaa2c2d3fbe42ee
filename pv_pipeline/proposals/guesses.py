"""Which columns feed which channel, by name, by unit and by how their values behave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product

import numpy as np

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.loggers.formats.layout import Column, Layout
from pv_pipeline.loggers.names import listed, words
from pv_pipeline.proposals import behaviour
from pv_pipeline.proposals.candidates import Candidate
from pv_pipeline.proposals.meanings import Rank, is_logger_health, meaning_of
from pv_pipeline.proposals.survey import Floats

_MOST_VAGUE = 40
_MOST_UNNAMED = 12  # Every three of them are tried as light, module and air.


@dataclass
class Guess:
    """One channel's columns. With none, its doubts say what came close."""

    columns: list[Candidate] = field(default_factory=list)
    unit: str | None = None  # Set where the header gives none.
    doubts: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def unit_in_force(self) -> str:
        stated = {each.column.unit for each in self.columns if each.column.unit}
        return self.unit or ", ".join(sorted(stated))


def guess_channels(
    values: Mapping[Column, Floats], given: Mapping[str, Sequence[str]]
) -> dict[str, Guess]:
    """A guess for every channel. Columns that the user has `given` to a channel stand."""
    return _Guesser(values, given).guesses


class _Guesser:
    def __init__(self, values: Mapping[Column, Floats], given: Mapping[str, Sequence[str]]) -> None:
        health = any(is_logger_health(column.name) for column in values)
        self._free = [
            Candidate(column, meaning_of(column, beside_logger_health=health), numbers)
            for column, numbers in values.items()
        ]
        self._rows = max(map(len, values.values()), default=0)
        self.guesses = {channel: Guess() for channel in CHANNELS}
        for channel, names in given.items():
            found = Layout(tuple(each.column for each in self._free)).find(names)
            self._take(channel, [self._free[index] for index in found.values()], by_user=True)
        self._guess_dc()
        self._take_one_family("ac_power", self._best("ac_power"))
        self._guess_light()
        self._guess_ac_without_a_power_column()
        self._guess_temperatures()
        self._take("wind_speed", self._best("wind_speed"))
        self._check_power_against_dc()
        self._mention_near_misses()

    def _of(self, quantity: str, *ranks: Rank) -> list[Candidate]:
        return [
            each
            for each in self._free
            if each.meaning.quantity == quantity and (not ranks or each.meaning.rank in ranks)
        ]

    def _best(self, quantity: str) -> list[Candidate]:
        """The best-named columns, leaving out dead sensors where there are live ones."""
        named = self._of(quantity, Rank.LIKELY, Rank.SECOND_BEST, Rank.PLAIN)
        named = [each for each in named if not behaviour.is_dead(each.values)] or named
        top = max((each.meaning.rank for each in named), default=None)
        return [each for each in named if each.meaning.rank == top]

    def _take(
        self, channel: str, columns: list[Candidate], doubt: str = "", *, by_user: bool = False
    ) -> None:
        guess = self.guesses[channel]
        if guess.columns or not columns:
            return
        guess.columns = columns
        self._free = [each for each in self._free if each not in columns]
        if not by_user and (remark := doubt or columns[0].meaning.remark):
            guess.doubts.append(f"{'Each' if len(columns) > 1 else 'It'} {remark}.")
        if not by_user and (dead := self._dead_siblings(columns[0])):
            guess.doubts.append(f"Left out: {_each_of(dead)} never changes.")
        if not any(each.column.unit for each in columns):
            self._guess_unit(channel, guess)

    def _dead_siblings(self, column: Candidate) -> list[str]:
        siblings = (each for each in self._free if each.family == column.family)
        return [
            e.name for e in siblings if e.meaning == column.meaning and behaviour.is_dead(e.values)
        ]

    def _guess_unit(self, channel: str, guess: Guess) -> None:
        largest = max(guess.columns, key=lambda each: np.nan_to_num(behaviour.peak(each.values)))
        guess.unit, high = largest.unit_by_values(channel), behaviour.peak(largest.values)
        if channel.endswith("power") and largest.meaning.quantity != "energy":
            dc = self._values("dc_voltage") * self._values("dc_current")
            written = np.sum([each.values for each in guess.columns], axis=0)
            for unit, (scale, _) in CHANNELS[channel].units.items():
                if 0.3 < scale * behaviour.ratio(written, dc) < 3:
                    guess.unit = unit
                    return
        is_open = channel.endswith("power") or (
            channel == "wind_speed" and "ms" not in words(largest.name)
        )
        if is_open or guess.unit != CHANNELS[channel].stored_unit:
            reach = "" if np.isnan(high) else f" Its values reach {high:.4g}."
            guess.doubts.append(f"The header gives no unit, so {guess.unit} is a guess.{reach}")

    def _values(self, channel: str) -> Floats:
        """The channel as guessed so far, in its stored unit; all NaN if it has no columns."""
        guess = self.guesses[channel]
        columns = [each.stored(channel, guess.unit) for each in guess.columns]
        if not columns:
            return np.full(self._rows, np.nan)
        return np.sum(columns, axis=0) / (
            len(columns) if CHANNELS[channel].combine == "mean" else 1
        )

    def _guess_dc(self) -> None:
        voltages = self._best("dc_voltage") or [
            each
            for each in self._of("dc_voltage", Rank.UNPROVEN)
            if behaviour.peak(each.values) > 15 and not behaviour.is_steady(each.values)
        ]
        self._take_one_family("dc_voltage", voltages)
        currents = self._best("dc_current")
        if voltages and voltages[0].meaning.rank == Rank.UNPROVEN:
            currents = currents or self._of("dc_current", Rank.UNPROVEN)
        self._take_one_family("dc_current", currents)
        self._take_one_family("dc_power", self._best("dc_power"))
        dc = self._values("dc_voltage") * self._values("dc_current")
        lossless = [
            each
            for each in self._of("ac_power", Rank.LIKELY, Rank.SECOND_BEST)
            if abs(behaviour.ratio(each.stored("dc_power"), dc) - 1) < 0.005
        ]
        self._take("dc_power", lossless[:1], "equals voltage times current, so is taken for DC")

    def _guess_ac_without_a_power_column(self) -> None:
        light, inverters = self._values("poa_global"), self._of("ac_power", Rank.UNPROVEN)
        sunlit = [each for each in inverters if behaviour.correlation(each.values, light) > 0.8]
        self._take_one_family("ac_power", sunlit)
        self._take_one_family("ac_power", self._best("energy"))

    def _take_one_family(self, channel: str, columns: list[Candidate]) -> None:
        """Siblings add up. A total beside its parts, or a second meter, must not be added."""
        if not columns or self.guesses[channel].columns:
            return
        families: dict[object, list[Candidate]] = {}
        for each in columns:
            families.setdefault(each.family, []).append(each)
        is_sum = CHANNELS[channel].combine == "sum"
        if is_sum and (total := _total_among(columns, list(families.values()), channel)):
            other = [each.name for each in columns if each is not total]
            doubt = f"equals {listed(other)}, so the two are not added up"
            self._take(channel, [total], doubt if len(other) == 1 else "")
            return
        chosen = max(families.values(), key=lambda family: self._merit(channel, family))
        self._take(channel, chosen)
        doubts = self.guesses[channel].doubts
        if is_sum and len(chosen) > 1:
            doubts.append(
                f"These {len(chosen)} columns are added up. If they belong to different systems, "
                "keep only this one's."
            )
        if others := [each.name for each in columns if each not in chosen]:
            doubts.append(f"{listed(others, 4)} could serve instead, or as well.")

    def _merit(self, channel: str, family: list[Candidate]) -> tuple[bool, float]:
        if family[0].meaning.quantity == "energy":  # The counter that moves most often.
            return False, len(np.unique(family[0].values))
        total = np.sum([each.stored(channel) for each in family], axis=0)
        dc = self._values("dc_power")
        if np.isnan(dc).all():
            dc = self._values("dc_voltage") * self._values("dc_current")
        return 0.7 < behaviour.ratio(total, dc) < 1.05, np.nan_to_num(behaviour.peak(total))

    def _guess_light(self) -> None:
        columns = self._best("poa_global")
        if len(columns) > 1 and columns[0].meaning.rank == Rank.LIKELY:
            columns = self._in_the_plane(columns)
        self._take("poa_global", columns)

    def _in_the_plane(self, columns: list[Candidate]) -> list[Candidate]:
        """The sensor that the power follows best, and those that read the same."""
        power = self._values("ac_power" if self.guesses["ac_power"].columns else "dc_power")
        best = max(columns, key=lambda each: behaviour.correlation(each.values, power))
        light = best.stored("poa_global")
        alike = [
            each
            for each in columns
            if each is best or abs(behaviour.ratio(each.stored("poa_global"), light) - 1) < 0.05
        ]
        if others := [each.name for each in columns if each not in alike]:
            self.guesses["poa_global"].doubts.append(
                f"Left out: {_each_of(others)} reads differently, and follows the power less well."
            )
        return alike

    def _guess_temperatures(self) -> None:
        module, air = self.guesses["temp_module"], self.guesses["temp_air"]
        for each in self._best("temp_module"):
            if behaviour.is_often_zero(each.values):
                self._free.remove(each)
                module.doubts.append(
                    f"Left out: {_each_of([each.name])} is often exactly zero, as an idle "
                    "inverter's power module is."
                )
        self._take("temp_module", self._best("temp_module"))
        self._take("temp_air", self._best("temp_air"))
        if not self.guesses["poa_global"].columns:
            self._find_unnamed_light()
        light = self._values("poa_global")
        modules = module.columns[:1] or self._possible_modules()
        airs = [
            each
            for each in self._vague_temperatures()
            if any(_module_likeness(other, each, light) for other in modules)
        ]
        self._take("temp_air", airs, "is taken for the air by its values alone")
        modules = [
            each
            for each in self._possible_modules()
            if air.columns and _module_likeness(each, air.columns[0], light)
        ]
        # A name that says "panel" or "module" beats one that says nothing.
        self._take(
            "temp_module",
            [each for each in modules if each.meaning.quantity == "temp_module"] or modules,
            "warms with the light as a module does, but its name leaves that open. Make sure "
            "that it is not an inverter's or the logger's",
        )
        for one, other in permutations((module, air)):
            if (one.unit, other.unit) == ("F", "C"):
                other.unit = "F"
                other.doubts.append("The header gives no unit. F is a guess, as for the other.")
        self._check_module(light)

    def _vague_temperatures(self) -> list[Candidate]:
        return [*self._of("temperature")[:_MOST_VAGUE], *self._of("unnamed")[:_MOST_UNNAMED]]

    def _possible_modules(self) -> list[Candidate]:
        # Beside an inverter's readings, a bare "Temperature" is the inverter's.
        vague = [
            each for each in self._vague_temperatures() if not (self._has_power and each.is_bare)
        ]
        return [*self._of("temp_module", Rank.UNPROVEN), *vague]

    @property
    def _has_power(self) -> bool:
        return bool(self.guesses["ac_power"].columns or self.guesses["dc_power"].columns)

    def _find_unnamed_light(self) -> None:
        """Only a module and the air beside it can show that a nameless column is the light."""
        vague = self._vague_temperatures()[:_MOST_UNNAMED]
        modules, airs = (self.guesses[c].columns[:1] or vague for c in ("temp_module", "temp_air"))
        fits = {
            each: max(
                (_module_likeness(*pair, each.values) for pair in product(modules, airs)),
                default=0,
            )
            for each in self._of("unnamed")[:_MOST_UNNAMED]
            if behaviour.could_be_light(each.values)
        }
        if any(fits.values()):
            best = max(fits, key=fits.__getitem__)
            self._take("poa_global", [best], "is taken for the irradiance by its values alone")

    def _check_module(self, light: Floats) -> None:
        """Inverters have power modules, and some call their temperature the module's."""
        module = self.guesses["temp_module"]
        rise = (self._values("temp_module") - self._values("temp_air"))[light < 20]
        if (in_the_dark := behaviour.middle(rise)) > 6:
            module.doubts.append(
                f"In the dark it is {in_the_dark:.0f} °C above the air, which a module is not. "
                "One of the two is another thing's temperature, or is in another unit."
            )
        elif module.columns and self._has_power and not self.guesses["poa_global"].columns:
            module.doubts.append("Among an inverter's readings, it may be its power module's.")

    def _check_power_against_dc(self) -> None:
        dc = self._values("dc_voltage") * self._values("dc_current")
        for channel in ("ac_power", "dc_power"):
            guess = self.guesses[channel]
            if not guess.columns or guess.columns[0].meaning.quantity == "energy":
                continue
            times = behaviour.ratio(self._values(channel), dc)
            if times > 1.25 or 0 < times < 0.6:
                cause = (
                    "unit_suspect: one of the three has another unit than its header says"
                    if times > 300 or times < 1 / 300
                    else "They may measure different parts of the array"
                )
                guess.doubts.append(f"It is {times:.3g} times dc_voltage × dc_current. {cause}.")

    def _mention_near_misses(self) -> None:
        for channel, guess in self.guesses.items():
            if guess.columns:
                continue
            near: dict[str, list[str]] = {}
            for each in self._of(channel) + (self._of("temperature") if "temp" in channel else []):
                near.setdefault(each.meaning.remark, []).append(each.name)
            guess.doubts += [f"Left out: {_each_of(names)} {why}." for why, names in near.items()]


def _each_of(names: list[str]) -> str:
    return "each of " * (len(names) > 1) + listed(names, 3)


def _module_likeness(module: Candidate, air: Candidate, light: Floats) -> float:
    """Two sensors of one logger share a unit, though it may not be the one in the header."""
    if module.column.unit == air.column.unit:
        scales = CHANNELS["temp_air"].units.values()
        pairs = [(module.values * a + b, air.values * a + b) for a, b in scales]
    else:
        pairs = [(module.stored("temp_module"), air.stored("temp_air"))]
    return max(behaviour.module_likeness(*pair, light) for pair in pairs)


def _total_among(
    columns: list[Candidate], families: list[list[Candidate]], channel: str
) -> Candidate | None:
    stored = {each: each.stored(channel) for each in columns}
    for each in sorted(columns, key=lambda each: -np.nan_to_num(behaviour.peak(stored[each])))[:3]:
        for family in families:
            parts = [stored[part] for part in family if part is not each]
            # Of three like inverters, one may well be as large as the other two together.
            may_be_total = not each.is_numbered if each in family else len(parts) > 1
            if may_be_total and behaviour.is_sum_of(stored[each], parts):
                return each
    return None
