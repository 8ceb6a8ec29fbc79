// The decisions file. `decisions/file.py` reads the same format, and has the last word on what is valid.
const FIELDS = ["position", "column", "value", "decision", "new_value", "reason"];
const FORMULA = String.raw`(?='*\s*[=+\-@\uff1d\uff0b\uff0d\uff20])`;

const escaped = (text) => (NUMBER.test(text) ? text : text.replace(new RegExp(`(^|;)${FORMULA}`, "g"), "$1'"));
const unescaped = (text) => text.replace(new RegExp(`(^|;)'${FORMULA}`, "g"), "$1");
const quoted = (text) => (/[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

function decisionsFile() {
  const lines = [[...FIELDS, "line", "row_id", "format_version"]];
  for (const one of [...decisions.values()].sort((a, b) => a.position - b.position)) {
    const index = indexOf.get(one.position);
    const line = data.noun === "position" ? "" : data.places[index];
    lines.push([...FIELDS.map((field) => one[field]), line, one.row_id, data.format_version]);
  }
  const text = lines.map((cells) => `${cells.map((cell) => quoted(escaped(String(cell ?? "")))).join(",")}\r\n`).join("");
  // Without the mark, Excel reads anything beyond ASCII in a legacy code page.
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

function decoded(bytes) {
  try {
    return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

function splitCells(text, sep) {
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${sep}\\r\\n]*))(${sep}|\\r\\n?|\\n|$)`, "y");
  const rows = [[]];
  while (cell.lastIndex < text.length) {
    const [, inQuotes, bare, end] = cell.exec(text);
    rows.at(-1).push(unescaped(inQuotes?.replaceAll('""', '"') ?? bare).trim());
    if (end !== sep) rows.push([]);
  }
  return rows.filter((cells) => cells.some(Boolean));
}

// The records of a file. It throws, and so loads nothing, if any of them does not fit the table.
function readDecisions(bytes) {
  const text = decoded(bytes);
  const count = (sep) => text.split("\n", 1)[0].split(sep).length;
  const sep = [",", ";", "\t"].reduce((best, other) => (count(other) > count(best) ? other : best));
  const [header = [], ...rows] = splitCells(text, sep);
  const names = header.map((name) => name.toLowerCase());
  const lacking = FIELDS.slice(0, 4).filter((field) => !names.includes(field));
  if (lacking.length) throw new Error(`This is not a decisions file: it has no column ${lacking.join(", ")}.`);
  const pointed = (cell) => (sep === ";" && NUMBER.test(cell.replace(",", ".")) ? cell.replace(",", ".") : cell);
  const records = new Map();
  for (const cells of rows) {
    const field = (name) => cells[names.indexOf(name)] ?? "";
    if (Number(field("format_version") || 1) !== data.format_version) throw new Error("It is from a later version of hstar_bayes.");
    if (!field("decision") && !field("new_value")) continue;
    const one = Object.fromEntries([...FIELDS, "row_id"].map((name) => [name, field(name)]));
    Object.assign(one, { decision: one.decision.toLowerCase(), value: pointed(one.value), new_value: pointed(one.new_value) });
    one.position = asNumber(one.position);
    const key = keyOf(one.position, one.column);
    const fault = cells.slice(names.length).some(Boolean) ? "it has more cells than the header" : faultOf(one);
    if (fault || records.has(key)) {
      throw new Error(`Position ${field("position")}, ${one.column || "whole row"}: ${fault || "it is decided twice"}.`);
    }
    records.set(key, one);
  }
  return { records: [...records.values()], open: rows.length - records.size };
}

const isSame = (a, b) => a === b || Math.abs(asNumber(a) - asNumber(b)) <= 1e-14 * Math.abs(asNumber(a));

function standsIn(part, whole) {
  let at = 0;
  return part.every((value) => (at = 1 + whole.findIndex((other, k) => k >= at && isSame(value, other))));
}

function faultOf({ position, column: name, value, decision, new_value: newValue, row_id: id }) {
  if (!Number.isInteger(position) || position < 0 || position >= data.size) return "the table has no such row";
  if (!["keep", "remove", "correct"].includes(decision)) return "the decision must be keep, remove or correct";
  if ((decision === "correct") !== Boolean(newValue)) return "a new value goes with correct, and only with that";
  if (!name && newValue) return "a whole row cannot be corrected";
  const column = columnOf.get(name) ?? -1;
  if (name && column < 0 && columns.length === data.width) return "the table has no such column";
  if (!indexOf.has(position) || (name && column < 0)) return "";
  const held = columns.map((_, at) => cellAt(position, at).trim());
  if (id && rowId(position) && !standsIn([id], held)) return `this row is not ${id}`;
  if (!name) {
    // The file may come from a page that holds other columns of the same table.
    const recorded = value.split(data.between_cells).filter(Boolean);
    return standsIn(recorded, held) || standsIn(rowValues(position), recorded) ? "" : "this row holds other values";
  }
  if (newValue && columns[column].rest && !Number.isFinite(asNumber(newValue))) return "the new value is not a number";
  const cell = cellAt(position, column);
  return isSame(cell, value) ? "" : `the table holds ${cell || "nothing"}, but the decision is on ${value || "nothing"}`;
}
