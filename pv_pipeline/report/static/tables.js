// The fleet's tables: sorting by any column, filtering, and showing only the first rows.

const FIRST_ROWS = 50;
const tables = [...document.querySelectorAll("table.systems")];
const filter = document.getElementById("filter");

/** A cell's `data-value`, else its first line. A figure is a number, and a blank is NaN. */
function sortKey(cell, isFigure) {
  const text = cell.dataset.value ?? cell.firstChild?.textContent.trim() ?? "";
  if (!isFigure) return text;
  return cell.dataset.value ? Date.parse(text) : parseFloat(text.replaceAll(",", "").replace("−", "-"));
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

function showRows() {
  const words = (filter?.value ?? "").toLowerCase().split(/\s+/);
  const textOf = (row) => `${row.dataset.id} ${row.cells[0].textContent} ${row.querySelector(".status")?.textContent ?? ""}`;
  for (const table of tables) {
    let found = 0;
    for (const row of table.tBodies[0].rows) {
      const text = textOf(row).toLowerCase();
      row.hidden = !words.every((word) => text.includes(word)) || (++found > FIRST_ROWS && !table.showsAll);
    }
    table.more.hidden = table.showsAll || found <= FIRST_ROWS;
    table.more.textContent = `Show all ${found.toLocaleString("en")}`;
  }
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
  table.more.onclick = () => {
    table.showsAll = true;
    showRows();
  };
  table.parentElement.after(table.more);
}
filter?.addEventListener("input", showRows);
showRows();
warnIfStale(document.getElementById("stale"));
