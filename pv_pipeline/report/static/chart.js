// Drawing a figure at its real width, so that text keeps its size on a phone and on paper.

const painters = new Map();
const tooltip = document.body.appendChild(html("div", { class: "tooltip", hidden: "" }));
const PRINTED_WIDTH = 900; // The page's width, in the charts' own pixels.
let isPrinting = false;

// A last figure with no neighbour takes the whole row.
document.querySelectorAll(".figures > :last-child:nth-child(odd of :not(.wide)):not(.third)").forEach((each) => each.classList.add("wide"));

/** Fill a figure with what `paint(width)` returns, now and whenever its width changes. */
function figure(id, paint) {
  const host = document.querySelector(`#${id} .chart`);
  if (!host) return; // The page has no room for a figure without inputs.
  const share = host.closest(".wide") ? 1 : host.closest(".third") ? 1 / 3 : 1 / 2;
  let drawnAt;
  painters.set(id, () => {
    const width = isPrinting && !host.closest("dialog") ? share * PRINTED_WIDTH : Math.max(host.clientWidth, 240);
    if (width !== drawnAt) host.replaceChildren(...paint(width, host.parentElement.querySelector("h3").textContent));
    drawnAt = width;
  });
  painters.get(id)();
}

const repaint = () => painters.forEach((paint) => paint());
new ResizeObserver(() => requestAnimationFrame(repaint)).observe(document.querySelector("main"));
addEventListener("scroll", () => (tooltip.hidden = true), { capture: true });
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    isPrinting = event === "beforeprint";
    repaint();
  });
}

/** Too few readings can leave a figure with nothing to draw, and its section with no figure. */
function discard(id) {
  const section = document.getElementById(id)?.closest("section");
  document.getElementById(id)?.remove();
  if (!section?.querySelector("figure")) section?.remove();
}

/** A list of choices at the top of a figure. With only one, it is not shown. */
function chooser(id, name, choices, onchange) {
  const select = html("select", { "aria-label": name }, choices.map((choice) => html("option", {}, choice)));
  const figure = document.getElementById(id);
  if (!figure.querySelector(".choices")) figure.querySelector(".chart").before(html("div", { class: "choices" }));
  if (choices.length > 1) figure.querySelector(".choices").prepend(select);
  return Object.assign(select, { onchange });
}

function legend(keys) {
  const entry = ([key, name]) => html("span", {}, svg("svg", { width: 22, height: 12 }, key), name);
  return html("div", { class: "legend" }, keys.map(entry));
}

/** Finds the target nearest to a place. A bar is found anywhere in its column, whatever its height. */
function nearestOf(targets, byColumn) {
  return (at) => {
    const distance = (target) => Math.hypot(target.x - at.x, (target.y - at.y) * (byColumn ? 1e-4 : 1));
    const nearest = targets.reduce((best, each) => (distance(each) <= distance(best) ? each : best));
    return byColumn || distance(nearest) <= 40 ? nearest : undefined;
  };
}

/**
 * An SVG that describes the target under the pointer, and opens it on a click. A target is
 * { x, y, describe(), open() }. A finger cannot hover, so its first tap only describes, unless
 * `opensAtOnce`.
 */
function canvas(title, width, height, children, targetAt, opensAtOnce) {
  const focus = svg("circle", { class: "focus", r: 0 });
  const attributes = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title };
  const element = svg("svg", attributes, children, focus);
  let [target, isArmed] = [undefined, false];
  const hide = () => {
    tooltip.hidden = true;
    focus.setAttribute("r", 0);
  };
  const show = ({ clientX, clientY, pointerType, type }) => {
    const before = tooltip.hidden ? undefined : target;
    target = targetAt(new DOMPoint(clientX, clientY).matrixTransform(element.getScreenCTM().inverse()));
    element.style.cursor = target?.open ? "pointer" : "";
    if (!target) return hide();
    const needsTwoTaps = pointerType === "touch" && !opensAtOnce;
    if (type === "pointerdown") isArmed = !needsTwoTaps || before?.x === target.x;
    fill(focus, { cx: target.x, cy: target.y, r: 6 }, []);
    (element.closest("dialog") ?? document.body).append(tooltip);
    tooltip.textContent = [...target.describe(), needsTwoTaps && target.open && "Tap again to open it."].filter(Boolean).join("\n");
    tooltip.hidden = false;
    tooltip.style.left = `${Math.max(4, Math.min(clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${Math.max(4, clientY - tooltip.offsetHeight - 12)}px`;
  };
  element.onpointermove = element.onpointerdown = show;
  element.onpointerleave = (event) => event.pointerType === "mouse" && hide();
  element.onclick = () => {
    if (!isArmed || !target?.open) return;
    hide();
    target.open();
  };
  return element;
}

function describe(point, mark, xAxis, yAxis) {
  const measured = mark.across ? xAxis : yAxis;
  const span = hasInterval(point) && `${number(point.low)} to ${valueText(measured, point.high)}`;
  return [
    point.note ?? mark.name,
    `${xAxis.title}: ${valueText(xAxis, point.x)}`,
    yAxis.title && `${yAxis.title}: ${valueText(yAxis, point.y)}`,
    span && `${mark.interval ?? "95 % interval"}: ${span}`,
  ];
}

function valuesOn(side, marks) {
  const hasIntervalHere = (mark) => Boolean(mark.across) === (side === "x");
  return marks.flatMap((mark) =>
    mark.points.flatMap((point) => (hasIntervalHere(mark) ? [point[side], point.low, point.high] : [point[side]])),
  );
}

function frame(x, y, xAxis, yAxis, height) {
  const [left, right, bottom, top] = [x(x.low), x(x.high), y(y.low), y(y.high)];
  const text = (attributes, content) => svg("text", { "text-anchor": "middle", ...attributes }, content);
  const fits = (words) => (words.length * 6.4 > left ? `${words.slice(0, left / 6.4 - 2)}…` : words);
  return [
    y.ticks.map((tick) => [
      svg("path", { class: "grid", d: `M${left},${y(tick.value)}H${right}` }),
      text(
        { x: left - 7, y: y(tick.value) + 4, "text-anchor": "end", class: tick.isStrong ? "strong" : undefined },
        fits(tick.text),
      ),
    ]),
    x.ticks.map((tick) => [
      !yAxis.title && !yAxis.isPlain && svg("path", { class: "grid", d: `M${x(tick.value)},${top}V${bottom}` }),
      svg("path", { class: "axis", d: `M${x(tick.value)},${bottom}v4` }),
      text({ x: x(tick.value), y: bottom + 17 }, tick.text),
    ]),
    svg("path", { class: "axis", d: `M${left},${bottom}H${right}` }),
    text({ class: "x-title", x: Math.min((left + right) / 2, right - 110), y: height - 5 }, axisTitle(xAxis)),
    yAxis.title && text({ class: "y-title", transform: `translate(11,${(top + bottom) / 2}) rotate(-90)` }, axisTitle(yAxis)),
  ];
}

/**
 * Draw marks on two axes, and say whether there was anything to draw. A y axis without a title is a
 * list of named rows. An empty figure is removed, or only hidden if it is to `keep` for other data.
 * `cellAt(x, y)` gives the target at whole values, for a picture that has no points.
 */
function chart(id, xAxis, yAxis, allMarks, options = {}) {
  const marks = allMarks.flat().filter((mark) => mark?.points.length);
  const shown = marks.filter((mark) => !mark.isReference);
  if (options.keep) document.getElementById(id).hidden = !shown.length;
  else if (!shown.length) discard(id);
  if (!shown.length) return false;
  figure(id, (width, title) => {
    const height = options.height ?? Math.round(Math.min(310, Math.max(250, 0.56 * width)));
    const y = scale(yAxis, valuesOn("y", marks), height - 42, 8, 42);
    const longest = Math.max(...y.ticks.map((tick) => tick.text.length));
    const left = Math.min(Math.max(options.left ?? 0, 6.5 * longest + (yAxis.title ? 30 : 14)), 0.57 * width);
    const x = scale(xAxis, valuesOn("x", marks), left, width - 14, 70);
    const targets = shown.flatMap((mark) =>
      mark.points.map((point) => ({ ...point, x: x(point.x), y: y(point.y), describe: point.describe ?? (() => describe(point, mark, xAxis, yAxis)) })),
    );
    const cellAt = (at) => {
      const [column, row] = [Math.round(x.invert(at.x)), Math.round(y.invert(at.y))];
      const isInside = column > x.low && column < x.high && row > y.low && row < y.high;
      return isInside ? { x: x(column), y: y(row), ...options.cellAt(column, row) } : undefined;
    };
    const targetAt = options.cellAt ? cellAt : nearestOf(targets, options.byColumn ?? shown.some((mark) => mark.isBars));
    const keys = marks.flatMap((mark) => mark.keys?.() ?? (mark.name ? [[mark.key(), mark.name]] : []));
    const drawn = marks.map((mark) => svg("g", { class: "mark" }, mark.draw(x, y)));
    return [legend(keys), canvas(title, width, height, [frame(x, y, xAxis, yAxis, height), drawn], targetAt)];
  });
  return true;
}
