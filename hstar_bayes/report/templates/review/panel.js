// The list of flags, and the panel on which one choice is shown and decided. It starts the page.
const [list, panel, newValue, reason] = ["flags", "panel", "new-value", "reason"].map(byId);
const DONE = { keep: "kept", remove: "removed", correct: "corrected" };
const MOST_EFFECTS = 3; // columns shown for a whole row
const before = columns.map((column) => column.rest && moments(column, (cell) => cell));
let lastFlag = 0;
let beforeTyping; // the decision on it when the box for a new value was entered
const drafts = new Map(); // reasons that were given ahead of their decision

function titleOf({ rows, column, name }, longest = 90) {
  if (name) return `${name}, ${counted(rows.length, "row")}`;
  return column === null ? `All of ${placeOf(rows[0])}` : `${shortened(nameOf(column), longest)} = ${cellAt(rows[0], column) || "empty"}, ${placeOf(rows[0])}`;
}

// A flagged cell needs no decision of its own once its row is removed.
function outcomeOf(flag) {
  const row = decisionOn(flag.rows[0], null);
  const mixed = flag.rows.every((one) => decisionOn(one, flag.column)) ? { decision: "mixed" } : undefined;
  return flag.column !== null && row?.decision === "remove" ? row : (decisionOf(flag) ?? mixed);
}

function drawList() {
  flags.forEach((flag, at) => {
    const [item, own] = [list.children[at], outcomeOf(flag)];
    const [state, isChosen] = [own?.decision ?? "open", String(flag === chosen)];
    if (item.className !== state) {
      item.className = state;
      item.firstChild.textContent = MARKS[state];
      item.lastChild.textContent = own ? (DONE[state] ?? "in part") : `P ${flag.probability}`;
    }
    if (item.ariaSelected !== isChosen) item.ariaSelected = isChosen;
  });
  const bare = [...decisions.values()].filter((one) => one.decision !== "keep" && !one.reason).length;
  const others = [...decisions.values()].filter((one) => !flagAt.has(keyOf(one.position, one.column ? columnOf.get(one.column) : null)));
  byId("progress").textContent = [
    flags.length ? `${flags.filter(outcomeOf).length} of ${counted(flags.length, "flag")} decided` : "No flags to decide",
    others.length && counted(others.length, "other decision"),
    bare && `${bare} without a reason`,
  ].filter(Boolean).join(", ");
}

function drawEffect() {
  const changes = (chosen.column === null ? [...columns.keys()].filter((at) => before[at]) : [chosen.column]).map((at) => {
    const after = moments(columns[at], (cell, position) => decidedText(cell, position, at));
    return { at, after, size: Math.abs(Math.log(after.sd / before[at].sd)) || 0 };
  });
  const rows = changes.sort((a, b) => b.size - a.size).slice(0, MOST_EFFECTS).map(({ at, after }) => {
    const shown = ({ n, mean, sd }) => {
      const decimals = 2 - Math.floor(Math.log10(sd));
      const fixed = (value) => (!Number.isFinite(value) ? "n/a" : Math.abs(decimals) < 9 ? value.toFixed(Math.max(decimals, 0)) : numeral(value, 4));
      return [fixed(mean), fixed(sd), n.toLocaleString("en")];
    };
    const [then, now] = [before[at], after].map(shown);
    const cells = then.map((old, k) => element("td", {}, ...(old === now[k] ? [old] : [`${old} → `, element("b", {}, now[k])])));
    return element("tr", {}, element("td", {}, `${shortened(nameOf(at), 24)}${hasText[at] ? ", numbers only" : ""}`), ...cells);
  });
  const header = ["whole column", "mean", "SD", "n"].map((name) => element("th", {}, name));
  byId("effect").replaceChildren(element("tr", {}, ...header), ...rows);
}

function drawPlot() {
  const own = decisionOf(chosen);
  const [text, words] = own?.new_value ? [own.new_value, "corrected to"] : [chosen.suggestion, "perhaps"];
  const offered = Number.isFinite(asNumber(text ?? "")) ? [asNumber(text), `${words} ${text}`] : null;
  FRAME.width = Math.min(byId("plot").clientWidth, 520) || FRAME.width;
  const name = chosen.name || (chosen.column === null ? (chosen.ranges?.[0].length ? "this row" : "its group") : "this value");
  if (chosen.own) byId("plot").replaceChildren(...plot({ ...chosen, cloud: data.clouds[chosen.cloud] }, name, offered));
  else byId("plot").replaceChildren(...(chosen.column === null ? [] : plot(plainSketch(chosen.rows[0], chosen.column), name, offered)));
}

function redraw() {
  const own = decisionOf(chosen);
  for (const decision of Object.keys(DONE)) byId(decision).ariaPressed = own?.decision === decision;
  byId("undo").disabled = !chosen.rows.some((row) => decisionOn(row, chosen.column));
  drawList();
  drawPlot();
  drawEffect();
  sizeColumns();
  reveal();
}

function complain(words) {
  Object.assign(byId("problem"), { textContent: words, hidden: !words });
  newValue.ariaInvalid = Boolean(words);
}

function choose(choice) {
  chosen = choice;
  const [own, at, isRow] = [decisionOf(choice), flags.indexOf(choice), choice.column === null];
  const facts = !choice.probability ? [["Not flagged", ""]] : [["Probability", choice.probability], ...(choice.cause ? [[isRow ? "Why" : "Perhaps", choice.cause]] : []), ...choice.facts];
  byId("chosen").textContent = titleOf(choice);
  byId("facts").replaceChildren(...facts.flatMap(([name, words]) => [element("dt", {}, name), element("dd", {}, words)]));
  byId("correct").hidden = newValue.hidden = isRow;
  byId("remove").textContent = isRow ? `Remove ${choice.rows.length > 1 ? counted(choice.rows.length, "row") : "the row"}` : "Remove";
  newValue.value = own?.new_value || choice.suggestion || "";
  reason.value = own?.reason ?? drafts.get(keyOf(choice.rows, choice.column)) ?? "";
  beforeTyping = own;
  complain("");
  redraw();
  if (at < 0) return;
  const item = list.children[(lastFlag = at)];
  list.setAttribute("aria-activedescendant", item.id);
  list.scrollTop = Math.min(Math.max(list.scrollTop, item.offsetTop + item.offsetHeight - list.clientHeight), item.offsetTop);
}

// What was typed as a number, and else what is wrong with it.
function typedNumber() {
  const text = newValue.value.trim().replace("\u2212", "-");
  const plain = text.replace(",", ".");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) return ["", `Type ${plain} or ${text.replace(",", "")}, whichever you mean.`];
  if (!Number.isFinite(asNumber(plain))) return ["", "Type the right value as a plain number, as the table here shows them."];
  return isSame(plain, cellAt(chosen.rows[0], chosen.column)) ? ["", "That is its value now. To leave it, choose Keep."] : [plain, ""];
}

// Whether it could be recorded. A new value that is no number leaves what stood before the typing began.
function decide(decision) {
  const [value, fault] = decision === "correct" ? typedNumber() : ["", ""];
  complain(fault);
  if (fault) record(chosen, beforeTyping?.decision, beforeTyping?.new_value, reason.value.trim());
  else record(chosen, decision, value, reason.value.trim());
  if (document.activeElement !== newValue) beforeTyping = decisionOf(chosen);
  redraw();
  return !fault;
}

function giveReason() {
  const own = decisionOf(chosen);
  drafts.set(keyOf(chosen.rows, chosen.column), reason.value);
  if (own) record(chosen, own.decision, own.new_value, reason.value.trim());
  drawList();
}

function step(by) {
  if (flags.length) choose(flags[(lastFlag + (flags.includes(chosen) ? by : 0) + flags.length) % flags.length]);
}

// On to the next flag that is still open, or else to saving.
function goOn() {
  if (!decisionOf(chosen)) return complain("Choose Keep, Remove or Correct first.");
  const open = [...flags.slice(lastFlag), ...flags.slice(0, lastFlag)].find((flag) => !outcomeOf(flag));
  if (open) choose(open);
  (open ? panel : byId("save")).focus({ preventScroll: Boolean(open) });
}

function save() {
  const address = URL.createObjectURL(new Blob([decisionsFile()], { type: "text/csv" }));
  element("a", { href: address, download: data.file }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
  const open = flags.filter((flag) => !outcomeOf(flag)).length;
  const rest = open ? ` Still undecided, and left as they are: ${counted(open, "flag")}.` : "";
  say(`${counted(decisions.size, "decision")} went to your downloads as ${data.file}.${rest} Put it beside your data, and run:\n${data.apply}`);
}

async function load(file) {
  try {
    const { records, open } = readDecisions(new Uint8Array(await file.arrayBuffer()));
    const differs = (one, old = decisions.get(keyOf(one.position, one.column))) => old && FIELDS.slice(3).some((field) => old[field] !== one[field]);
    const isHeld = (one) => indexOf.has(one.position) && (!one.column || columnOf.has(one.column));
    const [replaced, beyond] = [records.filter((one) => differs(one)).length, records.filter((one) => !isHeld(one)).length];
    add(records);
    say([
      `Loaded ${counted(records.length, "decision")}.`,
      replaced && `They replace ${replaced} made here.`,
      open && `Passed over ${counted(open, "line")} with no decision.`,
      beyond && `The page does not hold the cells of ${beyond}. Those are saved with the others, but do not count in its means.`,
    ].filter(Boolean).join(" "));
    remember();
    choose(chosen);
  } catch (error) {
    say(`Nothing was loaded. ${error.message}`, true);
  }
}

const SHORTCUTS = {
  k: () => decide("keep") && reason.focus(),
  r: () => decide("remove") && reason.focus(),
  c: () => newValue.hidden || (newValue.focus(), newValue.select()),
  u: () => decide(null),
  n: () => step(1),
  p: () => step(-1),
};

function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  let action;
  if (target === newValue || target === reason) {
    const enter = target === reason ? goOn : () => decide("correct") && reason.focus();
    action = { Enter: enter, Escape: () => panel.focus() }[key];
  } else if (target === document.body || byId("review").contains(target)) {
    action = SHORTCUTS[key.toLowerCase()];
    if (target === list) action ??= { ArrowDown: SHORTCUTS.n, ArrowUp: SHORTCUTS.p }[key];
    if (key === "Enter" && target.tagName !== "BUTTON") action = goOn;
  }
  if (!action) return;
  event.preventDefault();
  action();
}

list.append(
  ...flags.map((flag, at) => {
    const parts = [titleOf(flag, 16), flag.cause || (flag.facts.find(([name]) => name === "Standing")?.[1] ?? ""), ""];
    const item = element("div", { role: "option", id: `flag-${at}` }, element("b", {}), ...parts.map((words) => element("span", {}, words)));
    item.addEventListener("click", () => choose(flag));
    return item;
  }),
);
setUpSheet((position, column, isClick) => {
  const flag = flagAt.get(keyOf(position, column));
  // A group is decided as a whole from the list, and row by row from the table.
  choose(flag?.rows.length === 1 ? flag : { ...flag, rows: [position], column, name: "" });
  if (isClick && panel.getBoundingClientRect().top < 0) panel.scrollIntoView({ block: "nearest" });
});
for (const decision of Object.keys(DONE)) byId(decision).addEventListener("click", () => decide(decision) || newValue.focus());
for (const button of byId("reasons").children) {
  button.addEventListener("click", () => {
    reason.value = button.textContent;
    giveReason();
  });
}
byId("undo").addEventListener("click", () => decide(null) && panel.focus({ preventScroll: true }));
byId("next").addEventListener("click", SHORTCUTS.n);
byId("save").addEventListener("click", save);
byId("load").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", ({ target }) => target.files.length && load(target.files[0]).then(() => (target.value = "")));
newValue.addEventListener("blur", () => (beforeTyping = decisionOf(chosen)));
newValue.addEventListener("input", () => decide("correct"));
reason.addEventListener("input", giveReason);
document.addEventListener("keydown", onKey);
window.addEventListener("storage", ({ key }) => {
  if (key !== STORE) return; // else the page is open twice, and the other one has decided something
  recall();
  choose(chosen);
});
list.hidden = byId("next").hidden = !flags.length;
byId("review").hidden = false;
recall();
choose(flags.find((flag) => !outcomeOf(flag)) ?? flags[0] ?? { rows: [positions[0]], column: columns.findIndex(({ rest }) => rest) });
