// A system's figures of power, efficiency and temperature coefficients.

const [system = {}] = data.system;

const highestWatts = extent(data.samples.flatMap((row) => [row.ac, row.dc, row.expected]))[1];
const [WATTS, POWER_UNIT] = highestWatts > 2e6 ? [1e6, "MW"] : highestWatts > 2e3 ? [1e3, "kW"] : [1, "W"];
const inUnit = (watts) => (known(watts) ? watts / WATTS : null);

function powerAgainstDeltaT() {
  const sampleOf = (column, note) => data.samples.map((row) => ({ x: deltaT(row), y: inUnit(row[column]), note }));
  const [measured, expected] = [sampleOf("ac", "Measured"), sampleOf("expected", "Expected")];
  const trend = (kind, sample, style) => {
    const inKw = fitOf(`${kind}_power_vs_delta_t`);
    const fit = inKw && { c0: inUnit(1000 * inKw.c0), c1: inUnit(1000 * inKw.c1) };
    return fitted(fit, sample, { ...style, name: slopeText(upperFirst(kind), fit, `${POWER_UNIT}/°C`) });
  };
  chart("power_vs_delta_t", DELTA_T, { title: "AC power", unit: POWER_UNIT, zero: true }, [
    cloud(expected, { color: RED, shape: "triangle", opacity: 0.2 }),
    cloud(measured, { color: BLUE, opacity: 0.2 }),
    trend("measured", measured, { color: BLUE, width: 2.5 }),
    trend("expected", expected, { color: RED, width: 2.5, dash: "8 4" }),
    trend("corrected", expected, { color: INK, dash: "2 3" }),
  ]);
}

function efficiency() {
  const rows = data.samples.filter((row) => row.g >= 200 && known(row.dc));
  const sample = rows.map((row) => ({ x: row.temp, y: (100 * row.dc) / (row.g * system.area_m2) }));
  const fit = fitOf("efficiency_vs_module");
  chart("efficiency", MODULE, { title: "Efficiency", unit: "%" }, [
    cloud(sample, { color: BLUE, name: "Readings" }),
    fitted(fit, sample, { color: INK, name: slopeText("Fit", fit, "points/°C") }),
  ]);
}

function inBin(bin) {
  const isAc = data.power.some((row) => row.measured_on === "ac");
  const quantities = {
    current: ["current", 1, { title: "DC current", unit: "A" }],
    voltage: ["voltage", 1, { title: "DC voltage", unit: "V" }],
    power: [isAc ? "ac" : "dc", WATTS, { title: `${isAc ? "AC" : "DC"} power`, unit: POWER_UNIT }],
  };
  for (const [quantity, [column, divisor, axis]] of Object.entries(quantities)) {
    const rows = data.samples.filter((row) => row.bin === bin && known(row[column]));
    const sample = placed(rows.map((row) => ({ x: row.temp, y: row[column] / divisor })));
    const slope = data[quantity].find((row) => row.bin === bin)?.slope;
    const c1 = slope / divisor;
    const fit = known(slope) ? { c0: mean(sample.map((point) => point.y - c1 * point.x)), c1 } : undefined;
    if (!sample.length && painters.has(`${quantity}_in_bin`)) continue; // Its legend names the bin that it keeps.
    chart(`${quantity}_in_bin`, MODULE, axis, [
      cloud(sample, { color: BLUE, name: `Readings at ${bin - 50}–${bin + 50} W/m²` }),
      fitted(fit, sample, { color: INK, name: slopeText("Slope", fit, `${axis.unit}/°C`) }),
    ]);
  }
}

/** Offer the bins that have a sample, and start on the fullest of the bright ones. */
function chooseBin() {
  const inBins = data.samples.filter((row) => row.bin && known(row.temp) && (row.dc ?? row.ac ?? row.current ?? row.voltage));
  const count = (bin) => inBins.filter((row) => row.bin === bin).length;
  const select = document.getElementById("bin");
  if (!select) return;
  const bins = distinct(inBins.map((row) => row.bin)).sort((a, b) => a - b);
  const score = (bin) => count(bin) * bin * bin;
  select.append(...bins.map((bin) => html("option", { value: bin }, `${bin - 50}–${bin + 50} W/m²`)));
  select.value = bins.reduce((best, bin) => (score(bin) > score(best) ? bin : best), bins[0]);
  select.closest(".control").hidden = !bins.length;
  select.onchange = () => inBin(Number(select.value));
  select.onchange();
}

// In dimmer bins the coefficient can be ten times the others, which would squash them into a line.
const LOWEST_SCALED_BIN = 300;
const MOST_FROM_MEDIAN = 0.8; // %/°C. A thin or clipped bright bin can do the same.

function coefficientAgainstIrradiance(quantity) {
  const rows = data[quantity];
  const gamma = quantity === "power" ? { y: system.gamma, low: system.gamma_low, high: system.gamma_high } : {};
  const bright = rows.filter((row) => row.bin >= LOWEST_SCALED_BIN);
  const values = (bright.length ? bright : rows).flatMap((row) => [row.corrected, row.plain]).filter(known);
  const scaled = values.filter((value) => Math.abs(value - median(values)) <= MOST_FROM_MEDIAN);
  const [lowest, highest] = extent([0, ...scaled, rows[0]?.datasheet, gamma.y, gamma.low, gamma.high]);
  const room = Math.max(0.25 * (highest - lowest), 0.02);
  const domain = [lowest - room, highest + room];
  const clamp = (value) => (known(value) ? Math.max(domain[0], Math.min(domain[1], value)) : undefined);
  const series = (column, name) =>
    rows.filter((row) => known(row[column])).map((row) => {
      const ends = column === "corrected" && known(row.low) ? row : {};
      const describe = () => [
        `${name}, at ${row.bin} W/m²: ${number(row[column], 3)} %/°C`,
        known(ends.low) && `95 % interval: ${number(ends.low, 3)} to ${number(ends.high, 3)} %/°C`,
      ];
      return { x: row.bin, y: clamp(row[column]), low: clamp(ends.low), high: clamp(ends.high), describe, isOff: clamp(row[column]) !== row[column] };
    });
  const [corrected, plain] = [series("corrected", "Corrected"), series("plain", "Plain")];
  const onScale = (points) => points.filter((point) => !point.isOff);
  const offScale = [...corrected, ...plain].filter((point) => point.isOff).map(({ low, high, ...point }) => point);
  chart(`${quantity}_coefficient`, IRRADIANCE, { title: "Coefficient", unit: "%/°C", domain }, [
    line(onScale(corrected), { color: BLUE, shape: "circle", size: 3, width: 1.2, name: "Corrected" }),
    line(onScale(plain), { color: ORANGE, shape: "triangle", size: 3, width: 1.2, name: "Plain" }),
    dots(offScale, { color: GREY, shape: "diamond", size: 3, hollow: true, name: "Off the scale" }),
    level({ y: rows[0]?.datasheet }, { color: INK, name: "Datasheet" }),
    level(gamma, { color: GREEN, dash: undefined, name: "γ, best estimate" }),
  ]);
}

powerAgainstDeltaT();
byMonth("f_m_by_month", data.factors, "f_m", FACTOR, level({ y: system.type_f_m }, { name: "Mean of this mounting type" }));
efficiency();
chooseBin();
["current", "voltage", "power"].forEach(coefficientAgainstIrradiance);
