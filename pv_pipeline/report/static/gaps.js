// What other gaps between the modules and the roof would give.

function againstGap() {
  const rack = data.gaps.find((row) => row.gap === null) ?? {};
  const along = (column, rows = data.gaps) => rows.map((row) => ({ x: row.gap, y: row[column] }));
  const only = (flag) => data.gaps.filter((row) => row[flag]);
  const chosen = (column) => [
    dots(along(column, only("is_current")), { color: INK, shape: "square", size: 7, hollow: true, name: "As built" }),
    dots(along(column, only("is_best")), { color: GREEN, shape: "diamond", size: 5.5, name: "Best gap" }),
  ];
  const [narrowest, widest] = extent(only("is_within_margin").map((row) => row.gap));
  const equallyGood = widest > narrowest ? span(narrowest, widest, { color: "#dff1ea", name: "Equally good" }) : undefined;
  chart("temperature_vs_gap", GAP, MODULE, [
    equallyGood,
    line(along("peak"), { color: RED, shape: "triangle", size: 3, name: "Peak" }),
    line(along("t98"), { color: ORANGE, shape: "square", size: 3, name: "T98" }),
    line(along("mean"), { color: BLUE, shape: "circle", size: 3, name: "Daylight mean" }),
    level({ y: rack.mean }, { name: "Mean on an open rack" }),
    chosen("mean"),
  ]);
  chart("energy_vs_gap", GAP, { title: "Against an open rack", unit: "%" }, [
    equallyGood,
    level({ y: 0 }, { name: "Open rack" }),
    line(along("energy"), { color: BLUE, shape: "circle", size: 3, name: "DC energy" }),
    line(along("peak_power"), { color: RED, shape: "triangle", size: 3, name: "Peak power" }),
    chosen("energy"),
  ]);
}

againstGap();
