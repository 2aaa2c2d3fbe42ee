// Each inverter and string against its siblings, day by day.

const MOST_LABELLED_PARTS = 40;

function partsByDay(parts, [first, last]) {
  const n = parts.names.length;
  const slotOf = (row) => n - 1 - row; // The first part is the top row.
  const valueAt = (day, row) => parts.at("vs_peers", day, slotOf(row));
  const every = Math.ceil(n / MOST_LABELLED_PARTS);
  const ticks = range(0, n - 1, every).map((slot) => ({ value: slotOf(slot), text: parts.titles[slot] }));
  const picture = raster([first, last], [0, n - 1], (day, row) => known(valueAt(day, row)) && colorOfShare(valueAt(day, row)), SHARE_KEYS);
  const cellAt = (day, row) => ({
    describe: () => [dayText(day), parts.titles[slotOf(row)], known(valueAt(day, row)) ? `${number(valueAt(day, row), 3)} % of its siblings` : "No value"],
    open: () => (location.hash = new URLSearchParams({ from: isoOf(day), part: parts.names[slotOf(row)] })),
  });
  const rows = { domain: [-0.5, n - 0.5], ticks: () => ticks, isPlain: true };
  chart("parts_by_day", dayAxis(first, last), rows, [picture], { cellAt, height: 50 + (n > 8 ? 16 : 26) * ticks.length });
}

grids.then(({ parts }) => {
  if (!parts.has("vs_peers")) return discard("parts_by_day");
  const spans = spansToChoose(parts.days);
  const draw = () => partsByDay(parts, spans[choice.selectedIndex][1]);
  const choice = chooser("parts_by_day", "Days to show", spans.map(([name]) => name), draw);
  draw();
});
