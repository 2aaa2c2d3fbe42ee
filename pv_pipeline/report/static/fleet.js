// The figures that compare systems.

const MOST_NAMED = 40; // Past this many, systems share their group's row and are named on hover.

/** A row for each group, with its value as a diamond, and under it a row for each of its systems. */
function groupedRows(id, axis, groups, { groupBy, column, groupName }) {
  const systems = data.systems.filter((row) => known(row[column])).sort((a, b) => a[column] - b[column]);
  const [ticks, heads, points] = [[], [], []];
  const addRow = (text, isStrong) => ticks.push({ value: -ticks.length, text, isStrong });
  for (const group of groups) {
    const name = group[groupBy] ? upperFirst(label(group[groupBy])) : "Not set";
    const members = systems.filter((row) => row[groupBy] === group[groupBy]);
    if (!members.length && !known(group[column])) continue;
    addRow(name, true);
    heads.push({ x: group[column], y: 1 - ticks.length, note: name });
    for (const row of members) {
      if (systems.length <= MOST_NAMED) addRow(row.name, false);
      const [x, low, high] = ["", "_low", "_high"].map((end) => row[column + end]);
      points.push({ x, low, high, y: 1 - ticks.length, note: row.name, simulated: row.simulated });
    }
  }
  const style = { across: true, opacity: systems.length > MOST_NAMED ? 0.5 : undefined };
  const marks = [
    dots(points.filter((point) => !point.simulated), { ...style, color: BLUE, name: "Measured system" }),
    dots(points.filter((point) => point.simulated), { ...style, color: PURPLE, shape: "square", name: "Simulated system" }),
    dots(systems.length ? heads : [], { color: INK, shape: "diamond", name: groupName }),
  ];
  const rows = { domain: [0.3 - ticks.length, 0.5], ticks: () => ticks };
  chart(id, axis, rows, marks, { height: 50 + 22 * ticks.length });
}

function linesBy(rows, groupBy, point) {
  return distinct(rows.map((row) => row[groupBy])).sort().map((group, index) => {
    const points = rows.filter((row) => row[groupBy] === group).map(point);
    return line(points, { ...seriesStyle(index), size: 3, width: 1.6, name: label(group) });
  });
}

groupedRows("classes", ROSS, data.classes.sort((a, b) => a.k - b.k), {
  groupBy: "ventilation_class",
  column: "k",
  groupName: "Published class",
});

groupedRows("mountings", FACTOR, [...data.mountings.sort((a, b) => a.f_m - b.f_m), { mounting: null }], {
  groupBy: "mounting",
  column: "f_m",
  groupName: "Mean of the type",
});

chart("technologies", IRRADIANCE, DELTA_T, linesBy(data.technologies, "technology", (row) => ({
  x: row.bin,
  y: row.delta_t,
  note: `${label(row.technology)} (systems: ${row.n_systems})`,
})));

chart("roofs", GAP, { title: "Warmer than an open rack", unit: "°C", zero: true },
  linesBy(data.roofs, "roof", (row) => ({ x: row.gap, y: row.warmer })));
