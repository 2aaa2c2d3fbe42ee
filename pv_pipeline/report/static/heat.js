// A system's figures of irradiance and temperature.

const isWhole = (row) => row.period === "all";
const isMonth = (row) => row.period !== "all";
const fitOf = (relation) => data.fits.find((fit) => fit.relation === relation);
const deltaT = (row) => (known(row.temp) && known(row.air) ? row.temp - row.air : null);
const goodness = (fit) => (known(fit?.r2) ? `, R² ${fit.r2.toFixed(2)}` : "");
const slopeText = (name, fit, unit) => fit && `${name}: ${number(fit.c1, 3)} ${unit}${goodness(fit)}`;

function rossFit() {
  const ross = data.ross.find((row) => isWhole(row) && known(row.k));
  const sample = data.samples.filter((row) => row.heating).map((row) => ({ x: row.g, y: deltaT(row) }));
  const fit = ross && { c0: ross.intercept, c1: ross.k, r2: ross.r2 };
  chart("ross_fit", IRRADIANCE, DELTA_T, [
    cloud(sample, { color: BLUE, name: "Readings" }),
    fitted(fit, sample, { color: INK, name: ross && `k = ${ross.k.toFixed(4)} °C·m²/W${goodness(fit)}` }),
    fitted({ c0: 0, c1: OPEN_RACK_K }, sample, { color: GREY, dash: "5 4", width: 1.5, name: "Typical open rack" }),
  ]);
}

function byMonth(id, rows, column, axis, reference) {
  const point = (row) => ({ y: row?.[column], low: row?.low, high: row?.high });
  const months = rows.filter(isMonth).map((row) => ({ ...point(row), x: monthOf(row.period) }));
  chart(id, monthAxis(months.map((month) => month.x)), axis, [
    reference,
    level(point(rows.find(isWhole)), { color: INK, dash: undefined, width: 1, name: "Whole record" }),
    dots(months, { color: BLUE, size: months.length > 40 ? 2.2 : 3.5, name: "Month" }),
  ]);
}

function deltaTByBin() {
  const bins = data.delta_t.filter(isWhole).map((row) => ({
    x: row.bin,
    y: row.mean,
    low: row.low,
    high: row.high,
    note: `Readings: ${number(row.n, 9)}`,
  }));
  chart("delta_t_by_bin", IRRADIANCE, DELTA_T, [line(bins, { color: RED, shape: "circle", size: 2.5, width: 1.2, name: "Mean ΔT" })]);
}

function deltaTByMonth() {
  const points = data.delta_t.filter(isMonth).map((row) => ({
    x: monthOf(row.period),
    y: row.bin,
    value: row.mean,
    note: `ΔT: ${number(row.mean)} °C (readings: ${number(row.n, 9)})`,
  }));
  const bins = { ...IRRADIANCE, domain: [50, extent(points.map((point) => point.y))[1] + 50] };
  const months = monthAxis(points.map((point) => point.x));
  chart("delta_t_by_month", months, bins, [cells(points, { height: 100, axis: DELTA_T })]);
}

function moduleAgainstAir() {
  const halves = [["heating", 1, { color: RED }], ["cooling", 0, { color: BLUE, dash: "7 3" }]];
  const marks = halves.map(([half, beforePeak, style]) => {
    const rows = data.samples.filter((row) => row.before_peak === beforePeak);
    const sample = rows.map((row) => ({ x: row.air, y: row.temp, note: upperFirst(half) }));
    const fit = fitOf(`module_vs_air_${half}`);
    return [
      cloud(sample, { ...style, shape: beforePeak ? "circle" : "triangle" }),
      fitted(fit, sample, { ...style, width: 2.5, name: slopeText(upperFirst(half), fit, "°C/°C") }),
    ];
  });
  const cloudsThenLines = [0, 1].map((layer) => marks.map((pair) => pair[layer]));
  chart("module_vs_air", { title: "Air temperature", unit: "°C" }, MODULE, cloudsThenLines);
}

function moduleAgainstIrradiance() {
  const sample = data.samples.filter((row) => row.heating).map((row) => ({ x: row.g, y: row.temp }));
  const fit = fitOf("module_vs_irradiance");
  chart("module_vs_irradiance", IRRADIANCE, MODULE, [
    cloud(sample, { color: BLUE, name: "Readings" }),
    fitted(fit, sample, { color: INK, name: `Quadratic fit${goodness(fit)}` }),
  ]);
}

function typicalDay(id, column, axis, color) {
  const point = (row) => ({ x: row.hour + 0.5, y: row[column], low: row[`${column}_low`], high: row[`${column}_high`] });
  const periods = distinct(data.recent_months.map((row) => row.period));
  const months = (periods.length > 1 ? periods : []).map((period, index) => {
    const rows = data.recent_months.filter((row) => row.period === period);
    const points = rows.map((row) => ({ ...point(row), note: monthText(monthOf(period)) }));
    return line(points, { color: "#aab3be", width: 0.8, step: 1, name: !index && `Each of the last ${periods.length} months` });
  });
  const whole = data.typical_day.map(point);
  chart(id, TIME_OF_DAY, axis, [
    band(whole, { color, name: "Lowest to highest" }),
    months,
    line(whole, { color, width: 2.5, step: 1, name: "Whole record", interval: "Range" }),
  ]);
}

function irradianceDistribution() {
  const points = data.irradiance_bins.map((row) => ({ x: row.bin, y: row.share }));
  const bins = { ...IRRADIANCE, domain: [0, extent(points.map((point) => point.x))[1] + 60] };
  const share = { title: "Share of readings", unit: "%", zero: true };
  chart("irradiance_distribution", bins, share, [bars(points, { width: 84, color: ORANGE })]);
}

function modelledAgainstMeasured() {
  const models = distinct(data.held_out.map((row) => row.model)).sort().map((model) => {
    const rows = data.held_out.filter((row) => row.model === model);
    const isBest = rows[0].is_best;
    const name = upperFirst(label(model)) + (isBest ? " (best)" : "");
    const points = rows.map((row) => ({ x: row.measured, y: row.modelled }));
    return cloud(points, { color: isBest ? BLUE : RED, shape: isBest ? "circle" : "triangle", opacity: 0.45, name });
  });
  const everything = models.flatMap((model) => model.points);
  chart(
    "modelled_vs_measured",
    { title: "Measured", unit: "°C" },
    { title: "Modelled", unit: "°C" },
    [models, fitted({ c0: 0, c1: 1 }, everything, { color: INK, width: 1, name: "Perfect agreement" })],
  );
}

rossFit();
byMonth("k_by_month", data.ross, "k", ROSS, level({ y: OPEN_RACK_K }, { name: "Typical open rack" }));
deltaTByBin();
deltaTByMonth();
moduleAgainstAir();
moduleAgainstIrradiance();
typicalDay("daily_irradiance", "g", IRRADIANCE, ORANGE);
typicalDay("daily_temperature", "temp", MODULE, RED);
irradianceDistribution();
modelledAgainstMeasured();
