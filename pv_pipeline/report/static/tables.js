// The fleet's tables: sorting by any column, filtering, and showing only the first rows.
// The filter is kept in the address, so that Back and a bookmark bring it back.

const FIRST_ROWS = 50;
const tables = [...document.querySelectorAll("table.systems")];
const filter = document.getElementById("filter");

/** A cell's `data-value`, else its first line. A figure is a number, and a blank is NaN. */
function sortKey(cell, isFigure) {
  const text = cell.dataset.value ?? cell.firstChild?.textContent.trim() ?? "";
  if (!isFigure) return text;
  return /^\d{4}-/.test(text) ? Date.parse(text) : parseFloat(text.replaceAll(",", "").replace("−", "-"));
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const isFigure = heading.matches(".figure");
  const compare = isFigure ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  const body = heading.closest("table").tBodies[0];
  const keyed = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex], isFigure), row]);
  keyed.sort(([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || sign * compare(a, b));
  body.append(...keyed.map(([, row]) => row));
  showRows();
}

// Letters that Unicode does not split into a plain letter and an accent.
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };
const plain = (text) =>
  text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replace(/[ßæœøłđı]/g, (letter) => PLAIN_LETTERS[letter]);

/** What a row is found by. A healthy system's status may say "no fault", and "fault" must not find it. */
function searchText(row) {
  const status = row.querySelector(".status");
  const name = `${row.dataset.id} ${row.cells[0].textContent}`;
  const spelledOut = name.toLowerCase().normalize("NFD").replace(/([aou])\u0308/g, "$1e"); // Müller as Mueller.
  const state = status.matches(".ok") ? "ok healthy working" : `${status.classList[1]} ${status.textContent}`;
  return { words: plain(`${name} ${spelledOut} ${state}`), status: plain(status.textContent.trim()) };
}

const searchTexts = new Map([...tables[0].tBodies[0].rows].map((row) => [row.dataset.id, searchText(row)]));

function showRows() {
  const query = plain(filter?.value ?? "").trim();
  const matches = ({ words, status }) => status.startsWith(query) || query.split(/\s+/).every((word) => words.includes(word));
  for (const table of tables) {
    let found = 0;
    for (const row of table.tBodies[0].rows) {
      row.hidden = !matches(searchTexts.get(row.dataset.id)) || (++found > FIRST_ROWS && !table.showsAll);
    }
    table.more.hidden = table.showsAll || found <= FIRST_ROWS;
    table.more.textContent = `Show all ${found.toLocaleString("en")}`;
    table.none.textContent = query && !found ? `No system here matches “${filter.value.trim()}”.` : "";
  }
}

function readFilter() {
  if (filter) filter.value = new URLSearchParams(location.hash.slice(1)).get("filter") ?? "";
  showRows();
}

/** When the nightly job stops, this page stays as it was, and must not pass for last night's. */
function warnIfStale(notice) {
  const days = Math.floor((Date.now() - Date.parse(notice.dataset.published)) / 864e5);
  notice.hidden = days < 2;
  notice.textContent = `These figures are ${days} days old. If they should be last night's, check the nightly job.`;
}

for (const table of tables) {
  for (const heading of table.tHead.rows[0].cells) heading.onclick = () => sortBy(heading);
  table.more = Object.assign(document.createElement("button"), { className: "more" });
  table.none = Object.assign(document.createElement("p"), { className: "none", role: "status" });
  table.more.onclick = () => {
    table.showsAll = true;
    showRows();
  };
  table.parentElement.after(table.none, table.more);
}
filter?.addEventListener("input", () => {
  const fragment = filter.value ? `#${new URLSearchParams({ filter: filter.value })}` : "";
  history.replaceState(null, "", location.href.split("#")[0] + fragment);
  showRows();
});
for (const event of ["hashchange", "pageshow"]) addEventListener(event, readFilter);
readFilter();
warnIfStale(document.getElementById("stale"));
