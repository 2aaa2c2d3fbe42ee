// An axis is { title, unit } and optionally: `zero` to include it, a `leastSpan` so that
// trifles look small, a fixed `domain`, `ticks(low, high, pixels)` and `format(value)`.

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => span / step <= count * 1.3);
}

/** Map values to the pixels `from` … `to`, with round ticks about `spacing` pixels apart. */
function scale(axis, values, from, to, spacing) {
  const pixels = Math.abs(to - from);
  let [low, high] = axis.domain ?? extent(axis.zero ? [...values, 0] : values);
  if (high - low < (axis.leastSpan ?? 1e-9)) {
    const room = axis.leastSpan ? (axis.leastSpan - (high - low)) / 2 : Math.abs(low) / 10 || 1;
    [low, high] = [axis.zero && low === 0 ? 0 : low - room, high + room];
  }
  const step = roundStep(high - low, Math.max(3.5, pixels / spacing));
  if (!axis.domain) {
    const room = (high - low) / 25;
    [low, high] = [low === 0 ? 0 : low - room, high + room];
  }
  const ticks =
    axis.ticks?.(low, high, pixels) ??
    range(Math.ceil(low / step), Math.floor(high / step)).map((index) => {
      const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
      const text = numberFormat({ minimumFractionDigits: digits, maximumFractionDigits: digits }).format(index * step + 0);
      return { value: index * step, text: text.replace("-", "−") };
    });
  const invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return Object.assign((value) => from + ((value - low) / (high - low)) * (to - from), { ticks, low, high, invert });
}

const axisTitle = (axis) => (axis.unit ? `${axis.title} (${axis.unit})` : axis.title);
const valueText = (axis, value) => axis.format?.(value) ?? `${number(value)} ${axis.unit ?? ""}`.trim();

const IRRADIANCE = { title: "Irradiance", unit: "W/m²", zero: true };
const MODULE = { title: "Module temperature", unit: "°C" };
const DELTA_T = { title: "ΔT", unit: "°C", zero: true };
const ROSS = { title: "k", unit: "°C·m²/W", leastSpan: 0.01 };
const FACTOR = { title: "Mounting factor", unit: "measured / expected", format: number, leastSpan: 0.08 };
const GAP = { title: "Roof gap", unit: "cm" };

const clockText = (hour) => `${String(Math.floor(hour)).padStart(2, "0")}:00`;
const TIME_OF_DAY = {
  title: "Time of day",
  unit: "h",
  domain: [0, 24],
  ticks: (low, high, pixels) =>
    range(low, high, pixels > 400 ? 3 : 6).map((value) => ({ value, text: clockText(value) })),
  format: (hour) => `${clockText(hour)} to ${clockText(hour + 1)}`,
};

/** Months count from the year 0, so that they can be placed on an axis. */
const monthOf = (period) => 12 * Number(period.slice(0, 4)) + Number(period.slice(5)) - 1;
const monthText = (month, parts = { month: "short", year: "numeric" }) =>
  dateText(Date.UTC(Math.floor(month / 12), month % 12), parts);

function monthAxis(months) {
  const [first, last] = extent(months);
  const ticks = (low, high, pixels) => {
    const step = [1, 2, 3, 6, 12, 24, 60].find((n) => (pixels * n) / (high - low) >= 34) ?? 120;
    const values = range(first, last).filter((month) => month % step === 0);
    const isYear = (month) => step >= 12 || (month % 12 === 0 && !isOneYear);
    return values.map((value) => ({
      value,
      text: monthText(value, isYear(value) ? { year: "numeric" } : { month: "short" }),
    }));
  };
  const isOneYear = Math.floor(first / 12) === Math.floor(last / 12);
  const title = isOneYear ? `Month of ${Math.floor(first / 12)}` : "Month";
  return { title, domain: [first - 0.5, last + 0.5], ticks, format: (month) => monthText(month) };
}

function yearAxis(years) {
  const [first, last] = extent(years);
  const ticks = (low, high, pixels) =>
    range(first, last, Math.ceil((40 * (high - low)) / pixels)).map((value) => ({ value, text: String(value) }));
  return { title: "Year", domain: [first - 0.6, last + 0.6], ticks, format: String };
}

/** Days count from 1970. */
const DAY_MS = 864e5;
const dayOf = (year, month) => Date.UTC(year, month) / DAY_MS;
const yearOf = (day) => new Date(day * DAY_MS).getUTCFullYear();
const monthAt = (day) => 12 * yearOf(day) + new Date(day * DAY_MS).getUTCMonth();
const dayText = (day, parts = { day: "numeric", month: "short", year: "numeric" }) => dateText(day * DAY_MS, parts);

/** Whole days, for values by the hour. */
function hourAxis(first, last) {
  const ticks = (low, high, pixels) => {
    const step = [3, 6, 12, 24, 48].find((n) => (pixels * n) / 24 / (high - low) >= 48) ?? 96;
    return range(0, 24 * (high - low) - 1, step).map((hour) => ({
      value: low + hour / 24,
      text: hour % 24 ? clockText(hour % 24) : dayText(low + hour / 24, { day: "numeric", month: "short" }),
    }));
  };
  return { title: `Time on the logger's clock, ${yearOf(first)}`, domain: [first, last + 1], ticks };
}

function dayAxis(first, last) {
  const ticks = (low, high, pixels) => {
    if (last - first < 100) {
      const step = [1, 2, 7, 14].find((n) => (pixels * n) / (high - low) >= 55) ?? 28;
      return range(first, last, step).map((value) => ({ value, text: dayText(value, { day: "numeric", month: "short" }) }));
    }
    const [start, end] = [monthAt(first), monthAt(last)];
    const months = monthAxis([start, end]).ticks(start, end + 1, pixels);
    return months
      .map(({ value, text }) => ({ value: dayOf(Math.floor(value / 12), value % 12), text }))
      .filter((tick) => tick.value >= first);
  };
  const title = yearOf(first) === yearOf(last) ? `Day of ${yearOf(first)}` : "Day";
  return { title, domain: [first - 0.5, last + 0.5], ticks, format: (day) => dayText(day) };
}
