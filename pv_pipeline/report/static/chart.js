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
    const width = isPrinting ? share * PRINTED_WIDTH : Math.max(host.clientWidth, 240);
    if (width !== drawnAt) host.replaceChildren(...paint(width, host.previousElementSibling.textContent));
    drawnAt = width;
  });
  painters.get(id)();
}

const repaint = () => painters.forEach((paint) => paint());
new ResizeObserver(() => requestAnimationFrame(repaint)).observe(document.querySelector("main"));
addEventListener("scroll", () => (tooltip.hidden = true));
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

function legend(keys) {
  const entry = ([key, name]) => html("span", {}, svg("svg", { width: 22, height: 12 }, key), name);
  return html("div", { class: "legend" }, keys.map(entry));
}

/** An SVG that describes the target nearest to the pointer. A target is { x, y, describe() }. */
function canvas(title, width, height, children, targets) {
  const focus = svg("circle", { class: "focus", r: 0 });
  const attributes = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title };
  const element = svg("svg", attributes, children, focus);
  const hide = () => {
    tooltip.hidden = true;
    focus.setAttribute("r", 0);
  };
  const show = ({ clientX, clientY }) => {
    const at = new DOMPoint(clientX, clientY).matrixTransform(element.getScreenCTM().inverse());
    const distance = (target) => Math.hypot(target.x - at.x, target.y - at.y);
    const nearest = targets.reduce((best, each) => (distance(each) <= distance(best) ? each : best));
    if (distance(nearest) > 40) return hide();
    fill(focus, { cx: nearest.x, cy: nearest.y, r: 6 }, []);
    tooltip.textContent = nearest.describe().filter(Boolean).join("\n");
    tooltip.hidden = false;
    tooltip.style.left = `${Math.max(4, Math.min(clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${Math.max(4, clientY - tooltip.offsetHeight - 12)}px`;
  };
  element.onpointermove = element.onpointerdown = show;
  element.onpointerleave = (event) => event.pointerType === "mouse" && hide();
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
      !yAxis.title && svg("path", { class: "grid", d: `M${x(tick.value)},${top}V${bottom}` }),
      svg("path", { class: "axis", d: `M${x(tick.value)},${bottom}v4` }),
      text({ x: x(tick.value), y: bottom + 17 }, tick.text),
    ]),
    svg("path", { class: "axis", d: `M${left},${bottom}H${right}` }),
    text({ class: "x-title", x: Math.min((left + right) / 2, right - 110), y: height - 5 }, axisTitle(xAxis)),
    yAxis.title && text({ class: "y-title", transform: `translate(11,${(top + bottom) / 2}) rotate(-90)` }, axisTitle(yAxis)),
  ];
}

/** Draw marks on two axes. A y axis without a title is a list of named rows. */
function chart(id, xAxis, yAxis, allMarks, { height: fixedHeight } = {}) {
  const marks = allMarks.flat().filter((mark) => mark.points.length);
  const shown = marks.filter((mark) => !mark.isReference);
  if (!shown.length) return discard(id);
  figure(id, (width, title) => {
    const height = fixedHeight ?? Math.round(Math.min(310, Math.max(250, 0.56 * width)));
    const y = scale(yAxis, valuesOn("y", marks), height - 42, 8, 48);
    const longest = Math.max(...y.ticks.map((tick) => tick.text.length));
    const left = Math.min(6.5 * longest + (yAxis.title ? 30 : 8), 0.57 * width);
    const x = scale(xAxis, valuesOn("x", marks), left, width - 14, 70);
    const targets = shown.flatMap((mark) =>
      mark.points.map((point) => ({ x: x(point.x), y: y(point.y), describe: point.describe ?? (() => describe(point, mark, xAxis, yAxis)) })),
    );
    const keys = marks.flatMap((mark) => mark.keys?.() ?? (mark.name ? [[mark.key(), mark.name]] : []));
    const drawn = marks.map((mark) => svg("g", { class: "mark" }, mark.draw(x, y)));
    return [legend(keys), canvas(title, width, height, [frame(x, y, xAxis, yAxis, height), drawn], targets)];
  });
}
