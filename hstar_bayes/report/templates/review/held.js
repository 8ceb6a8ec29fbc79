// The part of the table that the page holds. Users' text only ever enters the page as text nodes.
const data = JSON.parse(document.getElementById("review-data").textContent);
const { columns, flags, positions } = data;
const indexOf = new Map(positions.map((position, index) => [position, index]));
const columnOf = new Map(columns.map(({ name }, at) => [name, at]));
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i;

const byId = (id) => document.getElementById(id);
const asNumber = (text) => (NUMBER.test(text) ? Number(text) : NaN);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const cellAt = (position, column) => columns[column].cells[indexOf.get(position)];

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function placeOf(position) {
  const index = indexOf.get(position);
  const label = data.labels ? `${data.label_name} ${data.labels[index]}`.trim() : "";
  if (label && data.noun === "position") return label;
  return `${data.noun} ${data.places[index]}${label && ` (${label})`}`;
}

// Its identifier, if it has one that the page holds whole.
function rowId(position) {
  const cell = data.label_column === null ? "" : cellAt(position, data.label_column).trim();
  return cell.includes("..") ? "" : cell;
}

// What identifies a row when a decision on it is applied: its label and its measurements.
function rowValues(position) {
  const own = columns.filter((column, at) => column.rest || at === data.label_column);
  const cells = own.map((column) => column.cells[indexOf.get(position)].trim());
  return cells.filter((cell) => cell && !cell.includes("|") && !cell.includes(".."));
}

// The count, mean and SD of a whole column, with each held cell as `textOf` gives it.
function moments(column, textOf) {
  const [others, theirMean, theirSpread] = column.rest;
  const values = column.cells.map((cell, index) => asNumber(textOf(cell, positions[index]))).filter(Number.isFinite);
  const n = others + values.length;
  const unit = values.reduce((most, value) => Math.max(most, Math.abs(value)), Math.abs(theirMean) + theirSpread) || 1;
  const mean = values.reduce((sum, value) => sum + value / unit, others * (theirMean / unit)) / n;
  const theirs = others * ((theirSpread / unit) ** 2 + (theirMean / unit - mean) ** 2);
  const squares = values.reduce((sum, value) => sum + (value / unit - mean) ** 2, theirs);
  return { n, mean: mean * unit, sd: n > 1 ? Math.sqrt(squares / (n - 1)) * unit : NaN };
}
