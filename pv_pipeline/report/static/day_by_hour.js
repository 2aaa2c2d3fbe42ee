// The record as one picture: days across, and hours of the day upward.

// Zero stands apart from the faintest output, so that sunrise and outages have a sharp edge.
const DARK = [18, 22, 40];
const DAWN_TO_NOON = [[58, 72, 140], [42, 120, 150], [50, 170, 130], [155, 210, 80], [253, 235, 90]];
const MIN_EXPECTED_SHARE = 0.05; // Of the peak. A ratio to less is noise.

function dayByHour(hours, quantity, [first, last]) {
  const isRatio = quantity === "ratio";
  const column = isRatio ? "expected" : quantity;
  const values = range(first, last).flatMap((day) => range(0, 23).map((hour) => hours.at(column, day, hour)));
  const sorted = Float64Array.from(values.filter((value) => value > 0)).sort();
  const peak = sorted[Math.floor(0.999 * sorted.length)] ?? 1; // One wild value must not dim the rest.
  const valueAt = (day, hour) => {
    const value = hours.at(column, day, hour);
    if (!isRatio) return value;
    return value > MIN_EXPECTED_SHARE * peak ? (100 * hours.at("power", day, hour)) / value : undefined;
  };
  const colorOf = isRatio ? colorOfShare : (value) => (value < 0.003 * peak ? DARK : blend(DAWN_TO_NOON, value / peak));
  const unit = { power: "kW", ratio: "% of expected" }[quantity] ?? "W/m²";
  const ticks = scale({ domain: [0, peak] }, [], 0, 1, 0.25).ticks;
  const keys = isRatio ? SHARE_KEYS : ticks.map((tick) => [swatch(`rgb(${colorOf(tick.value)})`), `${tick.text} ${unit}`]);
  const color = (day, hour) => known(valueAt(day, hour)) && colorOf(valueAt(day, hour));
  const blank = fill(swatch("#fff"), { stroke: GREY }, []);
  const timeOfDay = {
    title: "Time of day",
    domain: [-0.5, 23.5],
    ticks: () => range(0, 24, 3).map((hour) => ({ value: hour - 0.5, text: clockText(hour) })),
  };
  const describeCell = (day, hour) => [
    `${dayText(day)}, ${TIME_OF_DAY.format(hour)}`,
    known(valueAt(day, hour)) ? `${number(valueAt(day, hour), 3)} ${unit}` : "No value",
  ];
  const picture = raster([first, last], [0, 23], color, [...keys, [blank, "No value"]]);
  chart("day_by_hour", dayAxis(first, last), timeOfDay, [picture], {
    cellAt: (day, hour) => ({ describe: () => describeCell(day, hour), open: () => openDay(day) }),
  });
}

grids.then(({ hours }) => {
  const quantities = [
    ["power", "Power", hours.has("power")],
    ["ratio", "Power against expected", hours.has("power") && hours.has("expected")],
    ["poa", "Irradiance", hours.has("poa")],
    ["poa_modelled", "Modelled irradiance", hours.has("poa_modelled") && !hours.has("poa")],
  ].filter(([, , isKnown]) => isKnown);
  if (!quantities.length) return discard("day_by_hour");
  const [first, last] = extent(hours.days);
  const spans = [["Last 12 months", [Math.max(first, last - 364), last]]];
  if (last - first > 365) {
    const ofYear = (year) => [String(year), [Math.max(first, dayOf(year, 0)), Math.min(last, dayOf(year + 1, 0) - 1)]];
    spans.push(["Whole record", [Math.max(first, last - 40 * 365), last]], ...distinct(hours.days.map(yearOf)).reverse().map(ofYear));
  }
  const draw = () => dayByHour(hours, quantities[what.selectedIndex][0], spans[when.selectedIndex][1]);
  const when = chooser("day_by_hour", "Days to show", spans.map(([name]) => name), draw);
  const what = chooser("day_by_hour", "Quantity to show", quantities.map(([, name]) => name), draw);
  draw();
});
