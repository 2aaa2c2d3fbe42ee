// The calendar of losses, faults and coverage: a block of months per year.

const COVERAGE = [
  { from: 90, color: "#b5d4e9", name: "Coverage 90 % or more" },
  { from: 50, color: "#d6e7f3", name: "50 to 90 %" },
  { from: 0, color: "#eef4f9", name: "Under 50 %" },
];
// Each has a sign too, drawn in a square of 10, for print without colour.
const LOSSES = {
  down: { name: "Outage", color: "#b3330f", sign: "M2.5,2.5l5,5m0,-5l-5,5", ink: "#fff" },
  outage: { name: "Underperformance", color: "#ee8a5e", sign: "M2.5,3.5l2.5,3l2.5,-3" },
  step: { name: "A lasting drop", color: "#f7cdb8", sign: "M2.5,3.5h2.5v3h2.5" },
  soiling: { name: "Dirt", color: "#e8c578", sign: "M5,4.3v1.4" },
  snow: { name: "Snow", color: "#6f8296", sign: "M5,2v6M2,5h6", ink: "#fff" },
  curtailment: { name: "Grid or export limit", color: "#c7b0dc", sign: "M2.5,3.5h5m-5,3h5" },
  clipping: { name: "Inverter's limit", color: "#a5d6c3", sign: "M2.5,3.5h5" },
  shading: { name: "Shade", color: "#cdd3da", sign: "M2.5,7.5h5v-5", minShare: 0.05 },
};
const MIN_LOSS_SHARE = 0.02; // Of the day's expected energy. Most arrays have that much shade.
// These flags name a loss, or the user's own choice. Any other doubts a sensor.
const LOSS_OF_FLAG = { outage: "down", snow: "snow", curtailed: "curtailment", clipping: "clipping" };
const isDoubt = (flag) => !(flag in LOSS_OF_FLAG) && !flag.endsWith("_ignored");

const calendarDays = new Map(data.days.map((row) => [row.day, Object.assign(row, { flags: [] })]));
for (const { day, flag } of data.flags) calendarDays.get(day)?.flags.push(flag);
for (const { day, code } of data.faults) {
  const row = calendarDays.get(day);
  if (row && row.fault !== "down") row.fault = code === "outage" ? "down" : "outage";
}

/** A day's fault, else its largest loss. Without a ledger, its flags are all that is known. */
function lossOf(row) {
  const [largest] = Object.keys(LOSSES).filter((loss) => row[loss] >= (LOSSES[loss].minShare ?? MIN_LOSS_SHARE) * row.expected && row[loss] > 0).sort((a, b) => row[b] - row[a]);
  const flagged = Object.keys(LOSS_OF_FLAG).find((flag) => row.flags.includes(flag));
  if (row.fault) return row.fault;
  if (largest === "outage" && flagged === "outage") return "down";
  return largest ?? (known(row.expected) ? undefined : LOSS_OF_FLAG[flagged]);
}

function dayCell(x, y, size, { coverage, loss, isDoubted }) {
  const color = LOSSES[loss]?.color ?? COVERAGE.find((step) => known(coverage) && coverage >= step.from)?.color;
  return svg(
    "g",
    { transform: `translate(${x},${y}) scale(${size / 10})`, class: loss && `lost ${loss}` },
    svg("rect", { width: 10, height: 10, rx: 1.4, fill: color ?? "#fff", stroke: color ? undefined : "#d3d9e0", "stroke-width": 0.6 }),
    loss && stroke(LOSSES[loss].sign, { color: LOSSES[loss].ink ?? INK, width: 0.9 }),
    isDoubted && svg("path", { d: "M0,0h5.5L0,5.5z", fill: INK }),
  );
}

const cellOf = (row) => (row ? { coverage: row.coverage, loss: lossOf(row), isDoubted: row.flags.some(isDoubt) } : {});

/** What is known of a day, a line each. */
function dayAccount(row) {
  if (!row) return ["No readings"];
  const flags = row.flags.map(label).join(", ");
  const lines = [LOSSES[row.fault]?.name, ...energyLines(row), known(row.coverage) ? `Coverage: ${row.coverage} %` : "No readings", flags && `Flagged: ${flags}`];
  return lines.filter(Boolean);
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
      const x = left + (day - startOf(month)) * pitch;
      parts.push(dayCell(x, y, size, cellOf(days.get(day))));
      const describe = () => [dayText(day), ...dayAccount(days.get(day))];
      targets.push({ x: x + size / 2, y: y + size / 2, describe, open: () => openDay(day) });
    }
  });
  return canvas(`Losses and faults in ${year}`, width, top + months.length * rowHeight, parts, nearestOf(targets), true);
}

function calendar(width) {
  const days = calendarDays;
  const years = distinct([...days.keys()].map(yearOf)).sort().reverse();
  const across = Math.max(1, Math.min(Math.floor(width / 220), years.length > 6 ? 4 : years.length > 2 ? 3 : 2));
  const share = (1.02 - 0.02 * across) / across - 0.001; // The rest is the gaps between the blocks.
  const blocks = years.map((year) => fill(yearBlock(year, days, share * width), { width: `${100 * share}%` }, []));

  const cells = data.days.map(cellOf);
  const key = (cell, name) => [dayCell(5, 0, 12, cell), name];
  const keys = [
    ...Object.keys(LOSSES).filter((loss) => cells.some((cell) => cell.loss === loss)).map((loss) => key({ loss }, LOSSES[loss].name)),
    ...(cells.some((cell) => cell.isDoubted) ? [key({ coverage: 100, isDoubted: true }, "A sensor in doubt")] : []),
    ...COVERAGE.map((step) => key({ coverage: step.from }, step.name)),
    key({}, "No readings"),
  ];
  return [legend(keys), html("div", { class: "years" }, blocks)];
}

figure("calendar", calendar);
