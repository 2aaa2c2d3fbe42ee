// The readings behind a finding or a day. The address names them, so that other pages can link
// here and Back closes them: #from=2023-08-07&to=2023-08-18&code=outage&part=Inverter+2

const dialog = document.getElementById("evidence");
const byId = (id) => document.getElementById(id);
const isoOf = (day) => new Date(day * DAY_MS).toISOString().slice(0, 10);
const dayOfIso = (text) => Date.parse(text) / DAY_MS;
const openDay = (day) => (location.hash = `from=${isoOf(day)}`);
const RECORD = extent(data.days.map((row) => row.day));
const MARGIN = { left: 70, keep: true }; // One left margin, so that the panels' hours line up.
const FINDING_COLOR = "#fbeae2";

/** Which panel shows the readings that a flag doubts. */
function panelOfFlag(flag) {
  if (/^(irradiance|ghi)_/.test(flag)) return "irradiance";
  return /^(module|air|wind)_|^all_zero$|^sensor_left_out$/.test(flag) ? "temperature" : "power";
}

const PANELS = {
  power: {
    axis: { title: "Power", unit: "kW", zero: true },
    series: [["power", "Logged", { color: BLUE, isFilled: true }], ["expected", "Expected", { color: INK, dash: "4 3", width: 1.4 }]],
  },
  irradiance: {
    axis: IRRADIANCE,
    series: [["poa", "Logged", { color: ORANGE }], ["poa_modelled", "Modelled", { color: GREY, dash: "4 3", width: 1.4 }]],
  },
  temperature: {
    axis: { title: "Temperature", unit: "°C", leastSpan: 10 },
    series: [["temp_module", "Module", { color: PURPLE }], ["temp_air", "Air", { color: SKY }]],
  },
};

function describeHour(hours, day, hour) {
  const lines = Object.entries(PANELS).flatMap(([panel, { axis, series }]) =>
    series.map(([column, name]) => {
      const value = hours.at(column, day, hour);
      return known(value) && `${name} ${panel}: ${number(value)} ${axis.unit}`;
    }),
  );
  const flags = flagsAt(hours, day, hour).map(label).join(", ");
  return [`${dayText(day)}, ${TIME_OF_DAY.format(hour)}`, ...lines, flags && `Flagged: ${flags}`];
}

// What the daily account says of an hour is marked as the readings' own flags are, once.
const FLAG_OF_STATE = { stopped: "outage", clipped: "clipping", reduced: "reduced_output", stalled: "tracker_stalled" };

function flagsAt(hours, day, hour) {
  const state = hours.at("state", day, hour);
  return distinct([...(hours.at("flags", day, hour) ?? "").split(" "), FLAG_OF_STATE[state] ?? state]).filter(Boolean);
}

/** One quantity over some days, with its flagged hours marked. Whether there was anything to draw. */
function hourlyPanel(id, panel, hours, [first, last], height) {
  const { axis, series } = PANELS[panel];
  const slots = range(first, last).flatMap((day) => range(0, 23).map((hour) => [day, hour]));
  const pointsOf = (column, some = slots) =>
    some.map(([day, hour]) => ({ x: day + (hour + 0.5) / 24, y: hours.at(column, day, hour), describe: () => describeHour(hours, day, hour) }));
  const flags = distinct(slots.flatMap((slot) => flagsAt(hours, ...slot))).filter((flag) => panelOfFlag(flag) === panel);
  const flagged = flags.map((flag, index) => {
    const column = flag.startsWith("air_") ? "temp_air" : series[0][0];
    const points = pointsOf(column, slots.filter((slot) => flagsAt(hours, ...slot).includes(flag)));
    return dots(points, { color: RED, shape: Object.keys(SHAPES)[index % 4], size: 2.8, name: `Flagged: ${label(flag)}` });
  });
  const lines = series.map(([column, name, style]) => line(pointsOf(column), { width: 1.8, ...style, name, step: 1.5 / 24 }));
  return chart(id, hourAxis(first, last), axis, [lines, flagged], { ...MARGIN, height, byColumn: true });
}

/** The finding's days, with some before and after them to compare with. */
function around({ from, to }) {
  const margin = Math.max(10, Math.round((to - from) / 3));
  return [Math.max(RECORD[0], from - margin), Math.min(RECORD[1], to + margin)];
}

const findingSpan = ({ from, to, code }) => span(from - 0.5, to + 0.5, { color: FINDING_COLOR, name: code ? "Days of the finding" : "This day" });

function dailyPanel(id, view, open) {
  if (!data.days.some((row) => known(row.energy))) return chart(id, {}, {}, [], MARGIN);
  return dailyEnergy(id, around(view), { ...MARGIN, height: 190, behind: findingSpan(view), open });
}

/** A part's days beside its siblings', which are scaled to its rating where both have one. */
function partPanel(id, parts, view, open) {
  const slot = (parts.names ?? []).indexOf(view.part);
  const [first, last] = around(view);
  const siblings = (parts.names ?? []).flatMap((_, other) => (other !== slot && parts.kinds[other] === parts.kinds[slot] ? [other] : []));
  const scaled = (day, other) => parts.at("energy", day, other) * (parts.ratings[slot] && parts.ratings[other] ? parts.ratings[slot] / parts.ratings[other] : 1);
  const rows = (slot < 0 ? [] : range(first, last)).map((day) => ({
    x: day,
    energy: parts.at("energy", day, slot),
    outage: parts.at("lost", day, slot),
    siblings: median(siblings.map((other) => scaled(day, other)).filter(known)),
  }));
  const options = { ...MARGIN, height: 210, behind: findingSpan(view), open, name: `Made by ${parts.titles?.[slot]}` };
  return energyChart(id, dayAxis(first, last), rows, options);
}

/** The days to show by the hour: a sudden fault's start, or the day on which a slow one shows best. */
function firstWindow({ from, to, code }) {
  const most = innerWidth < 720 ? 3 : 7;
  if (!code) return [from, from];
  const column = { soiled: "soiling", clipping: "clipping", curtailment: "curtailment", shading: "shading", runs_hot: "energy" }[code];
  const within = data.days.filter((row) => row.day >= from && row.day <= to && row[column] > 0);
  const day = within.reduce((best, row) => (row[column] > best[column] ? row : best), within[0])?.day ?? from;
  return clampedWindow(day - (most > 3 ? 2 : 1), Math.min(most, to - from + (most > 3 ? 4 : 3)));
}

function clampedWindow(first, length) {
  const start = Math.max(RECORD[0], Math.min(first, RECORD[1] - length + 1));
  return [start, Math.min(RECORD[1], start + length - 1)];
}

function viewOf(hash) {
  const keys = new URLSearchParams(hash.slice(1));
  const [from, to] = [keys.get("from"), keys.get("to") ?? keys.get("from")].map(dayOfIso);
  if (Number.isInteger(from) && Number.isInteger(to) && from <= to && from <= RECORD[1] && to >= RECORD[0]) {
    return { from: Math.max(from, RECORD[0]), to: Math.min(to, RECORD[1]), code: keys.get("code"), part: keys.get("part") };
  }
}

function queries(hours, view, [first, last]) {
  const literal = (text) => `'${text.replaceAll("'", "''")}'`;
  const where = (date, [from, to]) =>
    `where system_id = ${literal(dialog.dataset.system)}\n  and ${date} between '${isoOf(from)}' and '${isoOf(to)}'`;
  const found = [
    !byId("evidence_part").hidden && ["The parts' days", `from part_days ${where("date", around(view))}\norder by date, part`],
    !byId("evidence_days").hidden && ["These days", `from daily_performance ${where("date", around(view))}\norder by date`],
    hours.days.length && ["These hours", `from hourly_readings full join hourly_performance using (system_id, date, hour)\n${where("date", [first, last])}\norder by date, hour`],
    hours.days.length && ["The readings behind them", `from readings ${where("local_time::date", [first, last])}\norder by ts`],
  ];
  const entries = found.filter(Boolean).map(([name, sql]) => [html("p", { class: "note" }, name), html("pre", {}, `select * ${sql}`)]);
  return [html("h3", {}, "The same rows, for pv-pipeline query"), ...entries.flat()];
}

function show({ hours, parts }, view, days = firstWindow(view)) {
  const length = days[1] - days[0] + 1;
  const moveTo = (first) => {
    const moved = clampedWindow(first, length);
    show({ hours, parts }, view.code ? view : { ...view, from: moved[0], to: moved[0] }, moved);
  };
  const centreOn = (day) => moveTo(day - (length >> 1));
  const entry = [...document.querySelectorAll("a.evidence")].find((link) => link.hash === location.hash)?.closest("li");
  const facts = data.days.find((row) => row.day === view.from);
  const title = view.code ? entry?.querySelector("b").textContent ?? upperFirst(label(view.code)) : dayText(view.from);
  byId("evidence_title").textContent = title;
  byId("evidence_text").textContent = view.code ? entry?.querySelector("p")?.textContent ?? "" : dayAccount(facts).join(" · ");

  const drawn = Object.keys(PANELS).map((panel) => hourlyPanel(`evidence_${panel}`, panel, hours, days, panel === "power" ? 220 : 160));
  const hasHours = drawn.some(Boolean);
  const hasPart = partPanel("evidence_part", parts, view, centreOn);
  if (!hasPart && (view.to > view.from || !hasHours)) dailyPanel("evidence_days", view, centreOn);
  else byId("evidence_days").hidden = true;
  byId("no_hours").textContent = hasHours ? "" : hours.days.length ? "There are no readings on these days." : "There are no readings by the hour.";

  dialog.querySelector("nav").hidden = Boolean(view.code) && !hours.days.length;
  Object.assign(byId("earlier"), { disabled: days[0] <= RECORD[0], onclick: () => moveTo(days[0] - length) });
  Object.assign(byId("later"), { disabled: days[1] >= RECORD[1], onclick: () => moveTo(days[0] + length) });
  const picker = Object.assign(byId("first_day"), { min: isoOf(RECORD[0]), max: isoOf(RECORD[1]) });
  if (picker.value !== isoOf(days[0])) picker.value = isoOf(days[0]);
  byId("first_day_text").textContent = dayText(days[0]);
  picker.onclick = () => picker.showPicker?.();
  picker.onchange = () => picker.value && picker.validity.valid && moveTo(dayOfIso(picker.value));
  byId("queries").replaceChildren(...queries(hours, view, days));
}

/** The one chart that best shows the page's first finding, drawn under it. */
function preview({ hours, parts }) {
  const view = viewOf(document.querySelector("#findings a.evidence")?.hash ?? "");
  if (!view || !byId("preview")) return byId("preview")?.remove();
  const isAboutHeat = /hot|module_sensor|ambient/.test(view.code);
  const panel = isAboutHeat ? "temperature" : view.code.startsWith("irradiance") ? "irradiance" : "power";
  const isLong = panel === "power" && view.to - view.from > 6;
  const isDrawn =
    partPanel("preview", parts, view, openDay) ||
    (!isLong && hourlyPanel("preview", panel, hours, firstWindow(view), 200)) ||
    dailyPanel("preview", view, openDay);
  if (!isDrawn) byId("preview").remove();
}

grids.then((loaded) => {
  let cameFromThisPage = false;
  const follow = (event) => {
    const view = viewOf(location.hash);
    cameFromThisPage = Boolean(event);
    tooltip.hidden = true;
    if (!view) return dialog.close();
    if (!dialog.open) dialog.showModal();
    show(loaded, view);
    dialog.scrollTop = 0;
  };
  dialog.onclick = (event) => {
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    const isOutside = event.clientX < left || event.clientX > right || event.clientY < top || event.clientY > bottom;
    if (event.target === dialog && isOutside) dialog.close();
  };
  dialog.onclose = () => {
    if (dialog.open || !viewOf(location.hash)) return;
    if (cameFromThisPage) history.back();
    else history.replaceState(null, "", location.href.split("#")[0]);
  };
  addEventListener("hashchange", follow);
  preview(loaded);
  follow();
});
