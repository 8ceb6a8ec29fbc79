// The decisions, as the records of the decisions file, kept in the browser under a hash of the table.
const STORE = `hstar_bayes decisions ${data.format_version} ${data.key}`;
const MARKS = { open: "!", keep: "✓", remove: "✕", correct: "→", mixed: "±" };
const decisions = new Map();

const keyOf = (position, name) => `${position} ${name}`;
const nameOf = (column) => (column === null ? "" : columns[column].name);
const decisionOn = (position, column) => decisions.get(keyOf(position, nameOf(column)));

// The decision that all the rows of a choice share, if they do.
function decisionOf({ rows, column }) {
  const first = decisionOn(rows[0], column);
  return rows.every((row) => decisionOn(row, column)?.decision === first?.decision) ? first : undefined;
}

function record({ rows, column }, decision, newValue, reason) {
  for (const position of rows) {
    const value = column === null ? rowValues(position).join(data.between_cells) : cellAt(position, column);
    const key = keyOf(position, nameOf(column));
    const own = { position, column: nameOf(column), value, decision, new_value: newValue, reason, row_id: rowId(position) };
    if (decision) decisions.set(key, own);
    else decisions.delete(key);
  }
  remember();
}

function add(records) {
  for (const one of records) decisions.set(keyOf(one.position, one.column), one);
}

function remember() {
  try {
    localStorage.setItem(STORE, JSON.stringify([...decisions.values()]));
  } catch {
    say("This browser cannot keep your decisions through a reload. Save them before you leave.", true);
  }
}

function recall() {
  decisions.clear();
  try {
    add(JSON.parse(localStorage.getItem(STORE) ?? "[]"));
  } catch {
    // Storage is switched off, which `remember` reports at the first decision.
  }
}

function say(words, isBad = false) {
  Object.assign(byId("message"), { textContent: words, hidden: !words, className: isBad ? "bad" : "" });
}

// A cell as it will be once the decisions are applied.
function decidedText(cell, position, column) {
  const own = decisionOn(position, column);
  if (decisionOn(position, null)?.decision === "remove" || own?.decision === "remove") return "";
  return own?.decision === "correct" ? own.new_value : cell;
}
