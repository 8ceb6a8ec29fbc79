"use strict";
// Without scripts the page lists every data set; with them it shows a hundred at a time.
const STEP = 100;
const [list, find, show, sort, more, shown] = ["list", "find", "show", "sort", "more", "shown"].map(
  (id) => document.getElementById(id),
);
const rows = Array.from(list.children, (element) => {
  const name = element.querySelector(".name").textContent;
  return { element, name, text: `${name} ${element.dataset.labels}`.toLowerCase() };
});
let limit = STEP;

function filter() {
  const wanted = find.value.trim().toLowerCase();
  let matches = 0;
  for (const { element, text } of rows) {
    const fits = text.includes(wanted) && (!show.value || element.classList.contains(show.value));
    element.hidden = !fits || ++matches > limit;
  }
  const count = (n) => n.toLocaleString("en");
  shown.textContent = matches ? `Showing ${count(Math.min(matches, limit))} of ${count(matches)}.` : "No data set matches.";
  more.hidden = matches <= limit;
}

function restart() {
  limit = STEP;
  filter();
}

sort.addEventListener("change", () => {
  const key = sort.value;
  const names = new Intl.Collator(undefined, { numeric: true });
  rows.sort((a, b) => (key === "name" ? names.compare(a.name, b.name) : a.element.dataset[key] - b.element.dataset[key]));
  for (const { element } of rows) list.append(element);
  restart();
});
find.addEventListener("input", restart);
show.addEventListener("change", restart);
more.addEventListener("click", () => {
  limit *= 3;
  filter();
});
document.getElementById("controls").hidden = document.getElementById("pager").hidden = rows.length < 6;
filter();
