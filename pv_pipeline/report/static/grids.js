// The grids that evidence.py packs: a row per day, and a column per hour or per part.

const NO_VALUE = -32768;

async function inflate(base64) {
  const deflated = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Adds `has(name)`, and `at(name, day, slot)`, which is undefined where there is no value. */
async function unpack(grid = { days: [], columns: {} }) {
  const rows = new Map(grid.days.map((day, row) => [day, row]));
  for (const column of Object.values(grid.columns)) {
    const planes = await inflate(column.bytes);
    const size = planes.length / 2;
    column.codes = new Int16Array(size).map((_, cell) => planes[cell] | (planes[size + cell] << 8));
  }
  const at = (name, day, slot) => {
    const column = grid.columns[name];
    const code = column?.codes[rows.get(day) * grid.width + slot] ?? NO_VALUE;
    if (code !== NO_VALUE) return column.words ? column.words[code] : code * column.step;
  };
  return { ...grid, at, has: (name) => name in grid.columns };
}

const packed = JSON.parse(document.getElementById("grids").textContent);
const grids = Promise.all([unpack(packed.hours), unpack(packed.parts)]).then(([hours, parts]) => ({ hours, parts }));

/** A grid as a picture, since it has too many cells for a shape each. `color` gives [r, g, b] or nothing. */
function raster([firstDay, lastDay], [firstRow, lastRow], color, keys) {
  const ROW_PIXELS = 8; // So that the browser smooths between days, but not between rows.
  const [columns, rows] = [lastDay - firstDay + 1, lastRow - firstRow + 1];
  const cells = new ImageData(columns, rows);
  for (let cell = 0; cell < columns * rows; cell++) {
    const rgb = color(firstDay + (cell % columns), lastRow - Math.floor(cell / columns));
    if (rgb) cells.data.set([...rgb, 255], 4 * cell);
  }
  const small = html("canvas", { width: columns, height: rows });
  small.getContext("2d").putImageData(cells, 0, 0);
  const large = html("canvas", { width: columns * Math.ceil(1200 / columns), height: rows * ROW_PIXELS });
  Object.assign(large.getContext("2d"), { imageSmoothingEnabled: false }).drawImage(small, 0, 0, large.width, large.height);
  const href = large.toDataURL();
  return {
    points: [{ x: firstDay, y: firstRow }],
    keys: () => keys,
    draw: (x, y) => {
      const [left, top] = [x(firstDay - 0.5), y(lastRow + 0.5)];
      const [width, height] = [x(lastDay + 0.5) - left, y(firstRow - 0.5) - top];
      return svg("image", { href, x: left, y: top, width, height, preserveAspectRatio: "none" });
    },
  };
}

/** Named spans of these days: the last twelve months and, of a longer record, all of it and each year. */
function spansToChoose(days) {
  const [first, last] = extent(days);
  const latest = ["Last 12 months", [Math.max(first, last - 364), last]];
  const whole = ["Whole record", [Math.max(first, last - 40 * 365), last]]; // A canvas is only so wide.
  const ofYear = (year) => [String(year), [Math.max(first, dayOf(year, 0)), Math.min(last, dayOf(year + 1, 0) - 1)]];
  return last - first > 365 ? [latest, whole, ...distinct(days.map(yearOf)).reverse().map(ofYear)] : [latest];
}

/** Red below 100 % and blue above it. */
const AROUND_100 = [[122, 26, 10], [213, 94, 40], [247, 200, 160], [240, 242, 244], [120, 180, 220]];
const colorOfShare = (pct) => blend(AROUND_100, (pct < 70 ? pct / 70 : 1 + (pct - 70) / 15) / 4);
const SHARE_KEYS = [0, 50, 70, 85, 100, 115].map((pct) => [swatch(`rgb(${colorOfShare(pct)})`), `${pct} %`]);
