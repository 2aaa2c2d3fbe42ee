// The page's data, and small helpers. Text only ever enters the page as text nodes.

const { labels: LABELS, open_rack_k: OPEN_RACK_K } = JSON.parse(document.getElementById("shared").textContent);
const label = (code) => LABELS[code] ?? code.replaceAll("_", " ");
const upperFirst = (text) => text[0].toUpperCase() + text.slice(1);

/** Data sets come as columns, which is compact, and are used as rows. */
function rowsOf(columns) {
  const names = Object.keys(columns);
  const row = (_, index) => Object.fromEntries(names.map((name) => [name, columns[name][index]]));
  return (columns[names[0]] ?? []).map(row);
}

const sets = JSON.parse(document.getElementById("data").textContent);
for (const name in sets) sets[name] = rowsOf(sets[name]);
const data = new Proxy(sets, { get: (sets, name) => sets[name] ?? [] }); // The page omits an empty set.

const known = Number.isFinite;
const distinct = (values) => [...new Set(values)];
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const median = (values) => {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};
const range = (first, last, step = 1) =>
  Array.from({ length: Math.floor((last - first) / step + 1e-9) + 1 }, (_, i) => first + i * step);

function extent(values) {
  const widen = ([low, high], value) => [Math.min(low, value), Math.max(high, value)];
  return values.filter(known).reduce(widen, [Infinity, -Infinity]);
}

/** Making a format takes a hundred times as long as using one. */
function cached(Format, locale) {
  const formats = new Map();
  return (options) => {
    const key = JSON.stringify(options);
    return formats.get(key) ?? formats.set(key, new Format(locale, options)).get(key);
  };
}

const [numberFormat, dateFormat] = [cached(Intl.NumberFormat, "en"), cached(Intl.DateTimeFormat, "en-GB")];
const number = (value, digits = 4) => numberFormat({ maximumSignificantDigits: digits }).format(value + 0).replace("-", "−");
const dateText = (date, parts) => dateFormat({ ...parts, timeZone: "UTC" }).format(date).replace("Sept", "Sep");

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
