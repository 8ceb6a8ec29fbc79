// The table. Only the rows in view exist, so that a long one responds at once.
const sheet = byId("sheet");
const flagAt = new Map(flags.flatMap((flag) => flag.rows.map((row) => [keyOf(row, flag.column), flag])).reverse());
const SPARE_ROWS = 8;
const rowHeight = () => parseFloat(getComputedStyle(sheet).getPropertyValue("--row"));
const hasOwnLabels = data.labels !== null && data.label_column === null;
const hasText = columns.map(({ cells }) => cells.some((cell) => cell && !NUMBER.test(cell)));
const isWords = columns.map((column, at) => !column.rest && hasText[at]);
let drawnAt = 0;
let chosen; // a flag, or any other { rows, column }

function stateOf(position, column) {
  return decisionOn(position, column)?.decision ?? (flagAt.has(keyOf(position, column)) ? "open" : "");
}

function sheetCell(position, column, text) {
  const state = stateOf(position, column);
  const isRow = column === null;
  const attributes = { role: isRow ? "rowheader" : "gridcell", class: `${state} ${isWords[column] ? "words" : ""}` };
  if (isRow || columns[column].rest) attributes.id = `cell-${position}-${column ?? "row"}`;
  if (position === chosen.rows[0] && column === chosen.column) attributes["aria-selected"] = true;
  const parts = state === "correct" ? [text, MARKS.correct, decisionOn(position, column).new_value] : [MARKS[state], text];
  return element(isRow ? "th" : "td", attributes, parts.join(" ").trim());
}

function drawSheet() {
  drawnAt = sheet.scrollTop;
  const height = rowHeight();
  const first = Math.max(Math.floor(sheet.scrollTop / height) - SPARE_ROWS, 0);
  const last = Math.min(first + Math.ceil(Math.max(sheet.clientHeight, 400) / height) + 2 * SPARE_ROWS, positions.length);
  const spacer = (rows) => element("tr", { style: `height:${rows * height}px`, "aria-hidden": true });
  const rows = positions.slice(first, last).map((position, k) => {
    const index = first + k;
    const gap = position - (positions[index - 1] ?? -1) > 1 ? "gap" : "";
    return element(
      "tr",
      { role: "row", "aria-rowindex": index + 2, class: `${stateOf(position, null)} ${gap}` },
      sheetCell(position, null, String(data.places[index])),
      ...(hasOwnLabels ? [element("td", { role: "gridcell", class: "words" }, data.labels[index])] : []),
      ...columns.map((column, at) => sheetCell(position, at, column.cells[index])),
    );
  });
  sheet.querySelector("tbody").replaceChildren(spacer(first), ...rows, spacer(positions.length - last));
  sheet.setAttribute("aria-activedescendant", `cell-${chosen.rows[0]}-${chosen.column ?? "row"}`);
}

// Each column is as wide as its longest cell with a mark, or a corrected one.
const longest = (name, cells) => cells.reduce((most, cell) => Math.max(most, Math.min(String(cell).length, 24) + 2), Math.min(name.length + 1, 18));
const leadingWidths = [longest(data.noun, data.places), ...(hasOwnLabels ? [longest(data.label_name, data.labels)] : [])];
const plainWidths = columns.map(({ name, cells }) => longest(name, cells));

function sizeColumns() {
  const widths = [...plainWidths];
  for (const one of decisions.values()) {
    const at = columnOf.get(one.column);
    if (one.new_value && at !== undefined) widths[at] = Math.max(widths[at], Math.min(one.value.length + one.new_value.length + 4, 44));
  }
  const all = [...leadingWidths, ...widths];
  const pixels = all.map((characters) => Math.ceil(characters * 9.2) + 16);
  sheet.querySelector("colgroup").replaceChildren(...pixels.map((width) => element("col", { style: `width:${width}px` })));
  sheet.querySelector("table").style.width = `${pixels.reduce((sum, width) => sum + width)}px`;
}

function reveal() {
  const height = rowHeight();
  const top = indexOf.get(chosen.rows[0]) * height;
  if (top < sheet.scrollTop || top + 2 * height > sheet.scrollTop + sheet.clientHeight) {
    if (!sheet.querySelector("tbody tr")) drawSheet(); // or there is nothing to scroll
    sheet.scrollTop = top + height - sheet.clientHeight / 2;
  }
  drawSheet();
  const cell = byId(`cell-${chosen.rows[0]}-${chosen.column}`);
  const fixed = sheet.querySelector("thead th").offsetWidth;
  if (cell && (cell.offsetLeft - fixed < sheet.scrollLeft || cell.offsetLeft + cell.offsetWidth > sheet.scrollLeft + sheet.clientWidth)) {
    sheet.scrollLeft = cell.offsetLeft + (cell.offsetWidth - fixed - sheet.clientWidth) / 2;
  }
}

function setUpSheet(onChoose) {
  const heading = (name, kind = "") => element("th", { role: "columnheader", title: name, class: kind }, name);
  const names = [heading(data.noun), ...(hasOwnLabels ? [heading(data.label_name, "words")] : [])];
  sheet.querySelector("thead").append(element("tr", { role: "row" }, ...names, ...columns.map(({ name }, at) => heading(name, isWords[at] ? "words" : ""))));
  sheet.setAttribute("aria-rowcount", positions.length + 1);
  sheet.addEventListener("scroll", () => Math.abs(sheet.scrollTop - drawnAt) > (SPARE_ROWS / 2) * rowHeight() && drawSheet());
  window.addEventListener("resize", drawSheet);
  // Not a click, which is lost if scrolling replaces the cell while the button is down.
  sheet.addEventListener("mousedown", (event) => {
    const [, position, column] = event.target.closest("td, th")?.id.split("-") ?? [];
    if (!position || event.button) return;
    event.preventDefault();
    sheet.focus({ preventScroll: true });
    onChoose(Number(position), column === "row" ? null : Number(column), true);
  });
  const stops = [null, ...[...columns.keys()].filter((at) => columns[at].rest)];
  const moves = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0] };
  const within = (list, at) => list[Math.min(Math.max(at, 0), list.length - 1)];
  sheet.addEventListener("keydown", (event) => {
    if (!moves[event.key]) return;
    event.preventDefault();
    const [down, across] = moves[event.key];
    onChoose(within(positions, indexOf.get(chosen.rows[0]) + down), within(stops, stops.indexOf(chosen.column) + across));
  });
}
