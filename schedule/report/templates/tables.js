// The tables, with the rows of the range and of the chosen stations or shipper.
const FIRST_ROWS = 100;
const FIRST_VIOLATIONS = 15; // they stand above the charts
const NARROW = 700; // as in page.css
const SENTENCES = ["Action", "What happens", "Change"];
const SPEAKING = [...SENTENCES, "No.", "Time", "Product", "Stream"]; // on a narrow screen, these need no heading
// A station's or a shipper's sheet is handed over without the summary.
const PLAN_NAME = shortened(document.title, 50) + (data.tables.violations ? " · THIS PLAN BREAKS RULES" : "");
const unabridged = new Set(); // the places whose reader asked for every row

// `cellsOf` gives a row's cells, and any class as `kind`. The title, `about` and `source` head every printed sheet.
function drawTable(place, { title, about, source = "", columns, rows, cellsOf, first = FIRST_ROWS }) {
  const count = view.printing || unabridged.has(place) ? rows.length : Math.min(first, rows.length);
  const headings = columns.map((column) => html("th", { scope: "col", class: classOf(column) }, column.heading));
  const caption = html("th", { colspan: Math.max(1, columns.length) }, html("b", {}, `${title} · `), about, html("span", {}, source));
  const head = html("thead", {}, html("tr", { class: "about" }, caption), html("tr", { class: "headings" }, ...headings));
  const body = html("tbody");
  for (const row of rows.slice(0, count)) {
    const { cells, kind = "" } = cellsOf(row);
    body.append(html("tr", { class: kind }, ...cells.map((cell, index) => cellOf(cell, columns[index]))));
  }
  place.replaceChildren(html("table", {}, head, body));
  if (!rows.length) head.lastChild.replaceWith(html("tr", {}, html("td", { class: "empty" }, "None")));
  if (count < rows.length) {
    const showAll = () => (unabridged.add(place), change({}));
    place.append(button(`Show all ${WHOLE.format(rows.length)} rows`, showAll, { class: "more" }));
  }
}

const classOf = (column) => (column.kind === "time" ? "number time" : column.numeric ? "number" : "");

// A line may be broken after the parts of a name or a path, but not at the hyphens of a date.
function withBreaks(text) {
  return text.split(/(\d{4}-\d\d-\d\d|[_/])/).flatMap((part, index) => {
    if (index % 2 === 0) return [part];
    return part.length > 1 ? [html("span", { class: "date" }, part)] : [part, html("wbr")];
  });
}

function cellOf(cell, column) {
  const element = html("td", column.plain ? {} : { "data-label": column.heading });
  if (cell === "") return element;
  if (column.numeric) element.className = classOf(column);
  else if (typeof cell === "string") element.className = /\S{17}/.test(cell) ? "long" : cell.length <= 16 ? "short" : "";
  if (column.kind === "product") element.append(swatch(cell));
  if (SENTENCES.includes(column.name) || cell.length > 40) element.classList.add("sentence");
  element.append(...(typeof cell === "string" && cell.length >= 16 && !element.matches(".short") ? withBreaks(cell) : [cell]));
  return element;
}

// A table that is too wide first has its times on two lines, and then a block for each row.
function fitTables(within = document) {
  if (view.printing) return;
  const isTooWide = (table) => table.offsetWidth > table.parentElement.clientWidth + 1;
  for (const remedy of innerWidth > NARROW ? ["tight", "stacked"] : ["stacked"]) {
    for (const table of all("table", within).filter(isTooWide)) table.className = remedy;
  }
}

const stationsName = () => (view.stations.length ? ` at ${view.stations.join(", ")}` : "");

function drawListed(place) {
  const name = place.dataset.table;
  const { title, columns, rows } = data.tables[name];
  const filters = new Set(place.dataset.filters.split(" "));
  const word = (row, index) => data.words[row[index + 2]];
  const indexOf = (...names) => columns.findIndex((column) => names.includes(column.name));
  const [where, whose] = [indexOf("Station", "Destination"), indexOf("Shipper")];
  const station = filters.has("station") ? place.closest(".station").querySelector("h3").textContent : null;
  const shipper = filters.has("shipper") && whose >= 0 ? view.shipper : null;
  const own = rows
    .filter((row) => station === null || word(row, where) === station)
    .filter((row) => !filters.has("stations") || view.shows(word(row, where)))
    .filter((row) => shipper === null || word(row, whose) === shipper);
  const shown = filters.has("range") ? own.filter(([start, length]) => view.covers(start, start + length)) : own;
  const inTitle = station !== null ? where : shipper !== null && filters.has("range") ? whose : -1;
  const kept = [...columns.keys()].filter((index) => index !== inTitle && shown.some((row) => row[index + 2]));
  const isChosen = (row) => name === "violations" && Number(word(row, 0)) === view.rule;
  const cellsOf = (row) => {
    const cells = kept.map((index) => word(row, index));
    if (name === "violations") cells[0] = linkToMark(Number(cells[0]));
    return { cells, kind: isChosen(row) ? "chosen" : "" };
  };
  const subject = station ?? shipper;
  const counted = shown.length && shown.length < own.length ? ` · ${WHOLE.format(shown.length)} of ${WHOLE.format(own.length)} rows` : "";
  drawTable(place, {
    title: `${subject === null ? "" : `${subject}: `}${title}${filters.has("stations") ? stationsName() : ""}`,
    about: filters.has("range") ? view.rangeName + counted : "The whole horizon",
    source: subject === null ? "" : ` · ${PLAN_NAME}`,
    columns: kept.map((index) => ({ ...columns[index], plain: SPEAKING.includes(columns[index].name) })),
    rows: shown,
    cellsOf,
    first: Math.max(name === "violations" ? FIRST_VIOLATIONS : FIRST_ROWS, shown.findIndex(isChosen) + 1),
  });
}

function linkToMark(number) {
  return button(number, () => showMark(number), { class: "alarm", title: "Show on the chart" });
}

function drawTables() {
  all(".station").forEach((fold, index) => (fold.hidden = !view.shows(stationNames[index])));
  const places = all(".table");
  for (const place of places) place.replaceChildren();
  for (const place of places.filter(isUnfolded)) drawListed(place);
}
