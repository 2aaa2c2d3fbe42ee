// The calendar of coverage and faults: a block of months per year.

const COVERAGE = [
  { from: 90, color: "#9cc6e2", name: "Coverage 90 % or more" },
  { from: 50, color: "#c9e0ef", name: "50 to 90 %" },
  { from: 0, color: "#ebf3f9", name: "Under 50 %" },
];
const OUTAGE = "#c4451c";
const SENSOR = "#e3b45c";
// These are flagged too, but they are the weather, how the system is built, or the user's choice.
const isHarmless = (flag) => ["clipping", "curtailed", "snow"].includes(flag) || flag.endsWith("_ignored");

function dayCell(x, y, size, { coverage, flags }) {
  const fault = flags.includes("outage") ? OUTAGE : !flags.every(isHarmless) && SENSOR;
  const color = fault || COVERAGE.find((step) => coverage >= step.from)?.color;
  const [middle, arm] = [size / 2, size / 4];
  const sign = flags.includes("snow") ? { color: "#fff", shape: "diamond", size: size / 4 } : { color: INK, size: size / 9 };
  return svg(
    "g",
    { transform: `translate(${x},${y})`, class: fault ? "fault" : undefined },
    svg("rect", { width: size, height: size, rx: size / 7, fill: color ?? "#fff", stroke: color ? undefined : "#d3d9e0" }),
    fault === OUTAGE && stroke(`M${arm},${arm}l${middle},${middle}m0,${-middle}l${-middle},${middle}`, { color: "#fff", width: size / 11 }),
    fault === SENSOR && stroke(`M${arm},${3 * arm}l${middle},${-middle}`, { color: INK, width: size / 14 }),
    !fault && flags.length > 0 && symbol(middle, middle, sign),
  );
}

function describeDay(day, { coverage, flags }) {
  return [
    dayText(day),
    coverage === undefined ? "No readings" : `Coverage: ${coverage} %`,
    ...flags.map((flag) => upperFirst(label(flag))),
  ];
}

/** A row for each month of the year that the record reaches into, and a column for each day. */
function yearBlock(year, days, width) {
  const [first, last] = extent([...days.keys()]);
  const startOf = (month) => dayOf(year, month);
  const months = range(0, 11).filter((month) => startOf(month + 1) > first && startOf(month) <= last);
  const [left, top] = [32, 18];
  const pitch = (width - left) / 31;
  const [rowHeight, size] = [Math.max(pitch, 12), 0.86 * pitch];
  const parts = [
    svg("text", { class: "strong", y: 12 }, String(year)),
    [5, 10, 15, 20, 25, 30].map((date) =>
      svg("text", { x: left + (date - 1) * pitch + size / 2, y: 12, "text-anchor": "middle" }, String(date)),
    ),
  ];
  const targets = [];
  months.forEach((month, row) => {
    const y = top + row * rowHeight;
    parts.push(svg("text", { y: y + size / 2 + 4 }, monthText(month, { month: "short" })));
    for (const day of range(Math.max(first, startOf(month)), Math.min(last, startOf(month + 1) - 1))) {
      const [x, facts] = [left + (day - startOf(month)) * pitch, days.get(day) ?? { flags: [] }];
      parts.push(dayCell(x, y, size, facts));
      targets.push({ x: x + size / 2, y: y + size / 2, describe: () => describeDay(day, facts) });
    }
  });
  return canvas(`Coverage and faults in ${year}`, width, top + months.length * rowHeight, parts, targets);
}

function calendar(width) {
  const days = new Map(data.days.map((row) => [row.day, { coverage: row.coverage ?? undefined, flags: [] }]));
  for (const { day, flag } of data.flags) days.get(day)?.flags.push(flag);
  const years = distinct([...days.keys()].map(yearOf)).sort();
  const across = Math.max(1, Math.min(Math.floor(width / 220), years.length > 6 ? 4 : years.length > 2 ? 3 : 2));
  const share = (1.02 - 0.02 * across) / across - 0.001; // The rest is the gaps between the blocks.
  const blocks = years.map((year) => fill(yearBlock(year, days, share * width), { width: `${100 * share}%` }, []));

  const key = (facts, name) => [dayCell(5, 0, 12, { flags: [], ...facts }), name];
  const ifSeen = (name, test) => {
    const flag = data.flags.map((row) => row.flag).find(test);
    return flag ? [key({ coverage: 100, flags: [flag] }, name)] : [];
  };
  const keys = [
    ...COVERAGE.map((step) => key({ coverage: step.from }, step.name)),
    key({}, "No readings"),
    ...ifSeen("Outage", (flag) => flag === "outage"),
    ...ifSeen("A sensor in doubt", (flag) => flag !== "outage" && !isHarmless(flag)),
    ...ifSeen("Snow", (flag) => flag === "snow"),
    ...ifSeen("Output held down by a limit", (flag) => ["clipping", "curtailed"].includes(flag)),
    ...ifSeen("Ignored", (flag) => flag.endsWith("_ignored")),
  ];
  return [legend(keys), html("div", { class: "years" }, blocks)];
}

figure("calendar", calendar);
