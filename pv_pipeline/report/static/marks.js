// What a chart draws. A mark has `points` of { x, y, low, high, note, describe, open }, a
// `draw(x, y)` that takes the two scales, and, if it has a name, a `key` for the legend.

// Okabe and Ito's colours. Series also differ in shape or dash, for print without colour.
const [BLUE, RED, GREEN, ORANGE, PURPLE, SKY] =
  ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"];
const [INK, GREY] = ["#1c2530", "#8792a0"];
const SHAPES = {
  circle: (r) => `m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  square: (r) => `m${-0.9 * r},${-0.9 * r}h${1.8 * r}v${1.8 * r}h${-1.8 * r}z`,
  triangle: (r) => `m0,${-1.2 * r}l${1.15 * r},${2 * r}h${-2.3 * r}z`,
  diamond: (r) => `m0,${-1.3 * r}l${1.3 * r},${1.3 * r}l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}z`,
};

function seriesStyle(index) {
  const color = [BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK][index % 7];
  return { color, shape: Object.keys(SHAPES)[index % 4], dash: index > 3 ? "5 3" : undefined };
}

const placed = (points) => points.filter((point) => known(point.x) && known(point.y));
const inOrder = (points) => placed(points).sort((a, b) => a.x - b.x);
const hasInterval = (point) => known(point.low) && known(point.high);
const trace = (pairs) => `M${pairs.map((pair) => pair.map((v) => v.toFixed(1))).join("L")}`;

const symbol = (x, y, { color, shape = "circle", size = 3.5, opacity, hollow }) =>
  svg("path", {
    d: `M${x.toFixed(1)},${y.toFixed(1)}${SHAPES[shape](size)}`,
    fill: hollow ? "none" : color,
    stroke: hollow ? color : undefined,
    "stroke-width": hollow ? 1.8 : undefined,
    "fill-opacity": opacity,
  });

const stroke = (d, { color, width = 2, dash }) =>
  svg("path", { d, fill: "none", stroke: color, "stroke-width": width, "stroke-dasharray": dash, "stroke-linejoin": "round" });

const swatch = (color, opacity) => svg("rect", { x: 5, width: 12, height: 12, rx: 2, fill: color, opacity });

/** Points, with their intervals: upright, or `across` for a chart of rows. */
function dots(points, style) {
  points = placed(points);
  const bar = (point, x, y) =>
    style.across ? `M${x(point.low)},${y(point.y)}H${x(point.high)}` : `M${x(point.x)},${y(point.low)}V${y(point.high)}`;
  return {
    ...style,
    points,
    key: () => symbol(11, 6, { ...style, size: 4, opacity: undefined }),
    draw: (x, y) => [
      points.filter(hasInterval).map((point) => stroke(bar(point, x, y), { color: style.color, width: 1.3 })),
      points.map((point) => symbol(x(point.x), y(point.y), style)),
    ],
  };
}

/** A sample of readings. */
const cloud = (points, style) =>
  dots(points, { size: 1.9, opacity: placed(points).length > 200 ? 0.3 : 0.55, ...style });

/** A line, which breaks where points are more than `step` apart. With a shape, it shows them. */
function line(points, style) {
  points = inOrder(points);
  const runs = [];
  points.forEach((point, index) => (index && !(point.x - points[index - 1].x > style.step) ? runs.at(-1).push(point) : runs.push([point])));
  const path = (run, x, y) => trace(run.map((point) => [x(point.x), y(point.y)]));
  const under = (run, x, y) => `${path(run, x, y)}V${y(0)}H${x(run[0].x)}z`;
  return {
    ...style,
    points,
    key: () => [stroke("M0,6H22", style), style.shape && symbol(11, 6, style)],
    draw: (x, y) => [
      style.isFilled && svg("path", { d: runs.map((run) => under(run, x, y)).join(""), fill: style.color, opacity: 0.16 }),
      stroke(runs.map((run) => path(run, x, y)).join(""), style),
      style.shape ? dots(points, style).draw(x, y) : runs.filter((run) => run.length === 1).map(([point]) => symbol(x(point.x), y(point.y), { ...style, size: 1.5 })),
    ],
  };
}

/** A fitted polynomial, over the span of the sample that it is drawn on. */
function fitted(fit, sample, style) {
  const [low, high] = extent(placed(sample).map((point) => point.x));
  const xs = fit && known(fit.c1) && high > low ? range(low, high, (high - low) / 24) : [];
  return line(xs.map((x) => ({ x, y: fit.c0 + fit.c1 * x + (fit.c2 ?? 0) * x * x })), style);
}

function band(points, style) {
  points = inOrder(points).filter(hasInterval);
  const edge = (x, y, side) => points.map((point) => [x(point.x), y(point[side])]);
  return {
    ...style,
    points,
    key: () => swatch(style.color, 0.2),
    draw: (x, y) =>
      svg("path", { d: trace([...edge(x, y, "low"), ...edge(x, y, "high").reverse()]), fill: style.color, opacity: 0.13 }),
  };
}

/** A value to compare with, across the whole chart. It is not data: alone it draws nothing. */
function level(point, style) {
  style = { color: GREY, width: 1.5, dash: "5 4", ...style };
  return {
    ...style,
    isReference: true,
    points: known(point.y) ? [point] : [],
    key: () => stroke("M0,6H22", style),
    draw: (x, y) => [
      hasInterval(point) && band([x.low, x.high].map((end) => ({ ...point, x: end })), style).draw(x, y),
      stroke(`M${x(x.low)},${y(point.y)}H${x(x.high)}`, style),
    ],
  };
}

/** A stretch of the x axis, tinted behind the data. */
function span(from, to, style) {
  return {
    ...style,
    isReference: true,
    points: [{}],
    key: () => swatch(style.color),
    draw: (x, y) => box(x, y, [Math.max(from, x.low), Math.min(to, x.high)], [y.low, y.high], style.color),
  };
}

function box(x, y, [left, right], [bottom, top], color) {
  const [width, height] = [x(right) - x(left), y(bottom) - y(top)];
  return svg("rect", { x: x(left), y: y(top), width, height, fill: color, "shape-rendering": "crispEdges" });
}

/** Bars from each point's `base`, or from zero. */
function bars(points, style) {
  points = placed(points);
  const bar = (point, x, y) => box(x, y, [point.x - style.width / 2, point.x + style.width / 2], [point.base ?? 0, point.y], style.color);
  return { ...style, points, isBars: true, key: () => swatch(style.color), draw: (x, y) => points.map((point) => bar(point, x, y)) };
}

/** A level dash at each point, as wide as a bar. */
function dashes(points, style) {
  points = placed(points);
  const dash = (point, x, y) => `M${x(point.x - style.width / 2)},${y(point.y)}H${x(point.x + style.width / 2)}`;
  const pen = { color: style.color, width: 1.6 };
  return { ...style, points, key: () => stroke("M4,6H18", pen), draw: (x, y) => stroke(points.map((point) => dash(point, x, y)).join(""), pen) };
}

/** The [r, g, b] that lies `share` of the way along evenly spaced stops. */
function blend(stops, share) {
  const position = Math.max(0, Math.min(1, share)) * (stops.length - 1);
  const index = Math.min(stops.length - 2, Math.floor(position));
  return stops[index].map((value, channel) => Math.round(value + (stops[index + 1][channel] - value) * (position - index)));
}

/** From pale yellow to dark red, falling steadily in lightness. */
const warmth = (share) => `rgb(${blend([[255, 246, 213], [253, 200, 110], [235, 120, 45], [178, 48, 30], [90, 16, 38]], share)})`;

/** A heat map of the points' `value`, in cells one wide and `height` high. */
function cells(points, { height, axis }) {
  points = placed(points).filter((point) => known(point.value));
  const [low, high] = extent(points.map((point) => point.value));
  const color = (value) => warmth((value - low) / (high - low || 1));
  const cell = (point, x, y) =>
    box(x, y, [point.x - 0.5, point.x + 0.5], [point.y - height / 2, point.y + height / 2], color(point.value));
  const steps = high > low ? scale({ domain: [low, high] }, [], 0, 1, 0.2).ticks : [{ value: low, text: number(low) }];
  return {
    points,
    keys: () => steps.map((step) => [swatch(color(step.value)), `${step.text} ${axis.unit}`]),
    draw: (x, y) => points.map((point) => cell(point, x, y)),
  };
}
