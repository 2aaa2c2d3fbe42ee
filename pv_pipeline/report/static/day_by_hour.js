// The record as one picture: days across, and hours of the day upward.

// Zero stands apart from the faintest output, so that sunrise and outages have a sharp edge.
const DARK = [18, 22, 40];
const DAWN_TO_NOON = [[58, 72, 140], [42, 120, 150], [50, 170, 130], [155, 210, 80], [253, 235, 90]];
const MIN_DIVISOR_SHARE = 0.05; // Of its peak. A ratio to less is noise.

// What the picture can show: a column of the hours, or power as a percentage `of` one.
const QUANTITIES = [
  { name: "Power", column: "power", unit: "kW" },
  { name: "Power against expected", of: "expected", unit: "% of expected" },
  { name: "Power for the irradiance", of: "poa", unit: "% of the usual", isRelative: true }, // Standing shade shows only here.
  { name: "Irradiance", column: "poa", unit: "W/m²" },
  { name: "Modelled irradiance", column: "poa_modelled", unit: "W/m²" },
];

function dayByHour(hours, { column, of, unit, isRelative }, [first, last]) {
  const all = (valueOf) => range(first, last).flatMap((day) => range(0, 23).map((hour) => valueOf(day, hour)));
  const own = (day, hour) => hours.at(of ?? column, day, hour);
  const sorted = Float64Array.from(all(own).filter((value) => value > 0)).sort();
  const peak = sorted[Math.floor(0.999 * sorted.length)] ?? 1; // One wild value must not dim the rest.
  const ratio = (day, hour) => (own(day, hour) > MIN_DIVISOR_SHARE * peak ? hours.at("power", day, hour) / own(day, hour) : undefined);
  const usual = isRelative ? median(all(ratio).filter((value) => value > 0)) : 1;
  const valueAt = of ? (day, hour) => (100 * ratio(day, hour)) / usual : own;
  const colorOf = of ? colorOfShare : (value) => (value < 0.003 * peak ? DARK : blend(DAWN_TO_NOON, value / peak));
  const ticks = scale({ domain: [0, peak] }, [], 0, 1, 0.25).ticks;
  const keys = of ? SHARE_KEYS : ticks.map((tick) => [swatch(`rgb(${colorOf(tick.value)})`), `${tick.text} ${unit}`]);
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
  const quantities = QUANTITIES.filter(({ column = "power", of = column }) => hours.has(column) && hours.has(of));
  if (!quantities.length) return discard("day_by_hour");
  const spans = spansToChoose(hours.days);
  const draw = () => dayByHour(hours, quantities[what.selectedIndex], spans[when.selectedIndex][1]);
  const when = chooser("day_by_hour", "Days to show", spans.map(([name]) => name), draw);
  const what = chooser("day_by_hour", "Quantity to show", quantities.map(({ name }) => name), draw);
  draw();
});
