// A system's energy against what was expected, and its years of performance.

const MADE = "#3d8ec4";
const CAUSES = [
  ["outage", "Lost to faults", "#d9603b"],
  ["soiling", "Lost to dirt", "#e3b45c"],
  ["snow", "Lost to snow", "#c9d6e2"],
  ["step", "Lost to a lasting drop", "#f0a787"],
  ["curtailment", "Lost to grid limits", "#b79bd0"],
];
const ENERGY = { title: "Energy", unit: "kWh", zero: true };
for (const rows of [data.days, data.trend]) rows.sort((a, b) => a.day - b.day);
const lastDay = data.days.at(-1).day;
const metered = data.days.filter((row) => known(row.energy));

/** A day's or a month's energy and losses, a line each. */
function energyLines(row) {
  const kwh = (name, value) => `${name}: ${value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 })} kWh`;
  const losses = [...CAUSES, ["clipping", "Lost to the inverter's limit"], ["shading", "Lost to shade"]];
  const others = [["expected", "Expected"], ["budget", "Budget"], ["siblings", "Median sibling"], ...losses].filter(([column]) => row[column] > 0);
  return known(row.energy) ? [kwh("Made", row.energy), ...others.map(([column, name]) => kwh(name, row[column]))] : [];
}

/** Bars of energy at each row's `x`, topped by what was lost, under a mark for what was expected. */
function energyChart(id, xAxis, rows, { absent = [], behind, open, name = "Made", ...options } = {}) {
  const describe = (row) => () => [
    xAxis.format(row.x),
    ...energyLines(row),
    row.isPart && (row.n_days ? `${row.n_days} days with readings` : "Some readings are missing"),
  ];
  const opener = (x) => open && (() => open(x));
  const points = rows.map((row) => ({ x: row.x, y: row.energy, row, describe: describe(row), open: opener(row.x) }));
  const length = xAxis.domain[1] - xAxis.domain[0];
  const width = length > 120 ? 1 : Math.min(0.74, length / 9);
  let tops = points;
  const losses = CAUSES.map(([cause, name, color]) => {
    tops = tops.map((point) => ({ ...point, base: point.y, y: point.y + Math.max(0, point.row[cause] ?? 0) }));
    return bars(tops.filter((point) => point.y > 1.003 * point.base), { width, color, name });
  });
  const missing = absent.map((x) => ({ x, y: 0, describe: () => [xAxis.format(x), "No readings"], open: opener(x) }));
  return chart(id, xAxis, ENERGY, [
    behind,
    bars(points.filter((point) => !point.row.isPart), { width, color: MADE, name }),
    bars(points.filter((point) => point.row.isPart), { width, color: "#9cc6e2", name: "Made, with readings missing" }),
    losses,
    dashes(points.map((point) => ({ ...point, y: point.row.expected })), { width, color: INK, name: "Expected" }),
    dashes(points.map((point) => ({ ...point, y: point.row.siblings })), { width, color: INK, name: "Median sibling" }),
    dots(points.map((point) => ({ ...point, y: point.row.budget })), { color: GREEN, shape: "diamond", name: "Budget" }),
    dots(missing, { color: GREY, size: 2, name: "No readings" }),
  ], options);
}

function dailyEnergy(id, [first, last], options) {
  const rows = metered.filter((row) => row.day >= first && row.day <= last);
  const logged = new Set(rows.map((row) => row.day));
  const absent = range(Math.max(first, data.days[0].day), Math.min(last, lastDay)).filter((day) => !logged.has(day));
  const placedRows = rows.map((row) => ({ ...row, x: row.day, isPart: row.is_incomplete }));
  return energyChart(id, dayAxis(first, last), placedRows, { absent, ...options });
}

/** The latest days, or any month or year. A phone gets few enough for a finger to tell them apart. */
function chooseDays() {
  if (!metered.length) return;
  const recent = innerWidth < 720 ? 30 : 90;
  // Where the energy stopped long before the other readings, the last days would be a blank.
  const end = lastDay - metered.at(-1).day < recent / 2 ? lastDay : metered.at(-1).day;
  const spans = [[`Last ${recent} days`, [Math.max(data.days[0].day, end - recent + 1), end]]];
  const months = distinct(metered.map((row) => monthAt(row.day))).reverse();
  for (const year of lastDay - data.days[0].day < recent ? [] : distinct(months.map((month) => Math.floor(month / 12)))) {
    spans.push([String(year), [dayOf(year, 0), dayOf(year + 1, 0) - 1]]);
    for (const month of months.filter((each) => Math.floor(each / 12) === year)) {
      spans.push([monthText(month), [dayOf(year, month % 12), dayOf(year, (month % 12) + 1) - 1]]);
    }
  }
  const draw = () => dailyEnergy("by_day", spans[choice.selectedIndex][1], { open: (day) => openDay(day) });
  const choice = chooser("by_day", "Days to show", spans.map(([name]) => name), draw);
  draw();
}

function byMonthAndYear() {
  const placeIn = (rows, place, length) => rows.map((row) => {
    const x = place(row.period);
    return { ...row, x, isPart: row.n_days < 0.9 * length(x) };
  });
  const months = placeIn(data.months, monthOf, () => 30);
  const years = placeIn(data.years, Number, () => 365);
  if (months.length) energyChart("by_month", monthAxis(months.map((row) => row.x)), months);
  if (years.length) energyChart("by_year", yearAxis(years.map((row) => row.x)), years);
}

function performanceIndex() {
  if (!data.days.some((row) => known(row.index))) return;
  const [start, end] = [data.trend[0], data.trend.at(-1)];
  const aged = (day) => (start ? start.kept + ((end.kept - start.kept) * (day - start.day)) / (end.day - start.day) : 100);
  // The trends leave out the days of a fault, but an owner looks for just those.
  const isFault = (row) => row.outage > 0.03 * row.expected;
  const rows = data.days
    .map((row) => ({ ...row, index: row.index ?? (isFault(row) ? (aged(row.day) * row.energy) / row.expected : null) }))
    .filter((row) => known(row.index));
  // Odd days and outages would squeeze the rest into a line, so they lie on the chart's edge.
  // A loss that lasts is what the chart is for, so the scale reaches down to it.
  const values = rows.map((row) => row.index);
  const middle = median(values);
  const levels = values.slice(4).map((_, start) => median(values.slice(start, start + 5)));
  const lowest = Math.min(...levels.filter((level) => level > 0.15 * middle));
  const [floor, ceiling] = [Math.min(0.7 * middle, 0.9 * lowest), 1.2 * middle];
  const point = (row) => ({ x: row.day, y: Math.min(ceiling, Math.max(floor, row.index)), describe: () => [dayText(row.day), `${number(row.index)} %`], open: () => openDay(row.day) });
  const isOff = (row) => row.index < floor || row.index > ceiling;
  const isSoiled = data.days.some((row) => row.clean < 99.5);
  const top = Math.min(ceiling, Math.max(...values)) + 1;
  const cleaning = (row) => ({ x: row.day, y: top, describe: () => [`Cleaned on ${dayText(row.day)}`, known(row.gain) && `Gain: ${number(row.gain)} %`] });
  const ends = [data.days[0].day, lastDay];
  chart("index", dayAxis(...ends), { title: "Output", unit: "%", leastSpan: 16 }, [
    cloud(rows.filter((row) => !isOff(row) && !isFault(row)).map(point), { color: MADE, opacity: rows.length > 1500 ? 0.35 : 0.6, name: "A day" }),
    dots(rows.filter((row) => !isOff(row) && isFault(row)).map(point), { color: CAUSES[0][2], size: 2, name: "With a fault" }),
    dots(rows.filter(isOff).map(point), { color: GREY, shape: "diamond", size: 2, opacity: 0.6, name: "Off the scale" }),
    line(isSoiled ? data.days.map((row) => ({ x: row.day, y: (aged(row.day) * (row.clean ?? 100)) / 100 })) : [], { color: "#c98a1b", width: 1.6, name: "With dirt" }),
    line(start ? ends.map((day) => ({ x: day, y: aged(day) })) : [], { color: INK, width: 1.6, name: "Ageing" }),
    dots(data.cleanings.filter((row) => !row.is_declared).map(cleaning), { color: GREEN, shape: "triangle", size: 3, name: "Cleaning found" }),
    dots(data.cleanings.filter((row) => row.is_declared).map(cleaning), { color: GREEN, shape: "square", name: "Wash" }),
  ]);
}

function performanceRatios() {
  if (!data.ratios.length) return;
  const along = (column) => data.ratios.map((row) => ({ x: monthOf(row.period), y: row[column] }));
  chart("ratios", monthAxis(along("pr").map((point) => point.x)), { title: "Performance ratio", leastSpan: 0.2 }, [
    line(along("pr"), { color: GREY, width: 1.3, dash: "4 3", step: 1, name: "As measured" }),
    line(along("pr_weather"), { color: BLUE, step: 1, name: "Corrected for the month's heat" }),
  ]);
}

chooseDays();
byMonthAndYear();
performanceIndex();
performanceRatios();
