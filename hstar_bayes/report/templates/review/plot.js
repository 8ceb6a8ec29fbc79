// A sketch (see `analysis/sketch.py`) as SVG.
const FRAME = { width: 440, height: 185, left: 58, right: 12, top: 12, bottom: 34 };
const REACH = 2; // spans of the ordinary points; anything farther is drawn at the edge, so that they stay apart

function drawn(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const SHAPES = {
  point: (x, y) => `M${x} ${y}h0`,
  other: (x, y) => `M${x} ${y - 4}l4 4-4 4-4-4z`,
  own: (x, y) => `M${x} ${y - 7}l7 7-7 7-7-7z`,
  new: (x, y) => `M${x - 5} ${y - 5}l10 10m0-10l-10 10`,
  range: (x, y, to = y + 6, from = y - 6) => `M${x - 4} ${from}h8m-4 0V${to}m-4 0h8`,
  band: (x, y, to = y + 6, from = y - 6) => `M${x} ${from}V${to}`,
};
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const extent = (values) => values.reduce(([low, high], one) => [Math.min(low, one), Math.max(high, one)], [Infinity, -Infinity]);

function numeral(value, digits = 12) {
  const size = Math.abs(value);
  const short = Number(value.toPrecision(digits));
  return size >= 1e9 || (size && size < 1e-4) ? short.toExponential().replace("e+", "e") : String(short);
}

// An axis that holds all the `usual` values, and the `others` if they are within reach.
function axis(usual, others, from, to, { isLog = false, isCount = false, reach = REACH } = {}) {
  const scaled = isLog ? Math.log10 : Number;
  const known = (values) => values.filter(Number.isFinite).map(scaled).filter(Number.isFinite);
  let [low, high] = extent(known(usual).length ? known(usual) : [...known(others), ...(known(others).length ? [] : [0])]);
  const room = high > low ? reach * (high - low) : Infinity;
  [low, high] = extent([low, high, ...known(others).filter((one) => one >= low - room && one <= high + room)]);
  const margin = (high - low) * 0.07 || Math.abs(high) * 0.07 || 1;
  [low, high] = [low - margin, high + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = Math.max(power * [1, 2, 5, 10].find((times) => (high - low) / (power * times) <= 6), isLog || isCount ? 1 : 0);
  const ticks = Array.from({ length: 7 }, (_, k) => (Math.ceil(low / step) + k) * step).filter((tick) => tick <= high);
  const share = (value) => (isLog && value <= 0 ? -1 : (scaled(value) - low) / (high - low));
  return {
    ticks: isLog ? ticks.map((tick) => 10 ** tick) : ticks,
    at: (value) => Math.round(10 * (from + (to - from) * Math.min(Math.max(share(value), 0), 1))) / 10,
    misses: (value) => share(value) < 0 || share(value) > 1,
  };
}

// `name` is that of the sketch's own points, and `offered` a [value, name] to mark beside them.
function plot({ cloud, own, ranges, ranges_name: rangesName }, name, offered) {
  const isRow = cloud.ticks.length > 0;
  const { width, height, left, right, top } = FRAME;
  const isTurned = isRow && cloud.ticks.reduce((sum, tick) => sum + Math.min(tick.length, 9) + 1, 0) > 55;
  const floor = height - FRAME.bottom - (isTurned ? 26 : 0);
  const everyX = isRow ? [-0.3, cloud.ticks.length - 0.7] : [...cloud.points[0], ...cloud.flagged[0], ...own[0]];
  const x = axis(everyX, [], left, width - right, { isLog: cloud.is_log, isCount: cloud.is_count });
  const beside = [...own[1], ...cloud.flagged[1], offered?.[0]];
  const y = axis([...cloud.points[1], ...ranges[1], ...ranges[2]], beside, floor, top, { reach: own[0].length > 1 ? Infinity : REACH });
  const pairs = ([xs, ys]) => xs.map((one, k) => [one, ys[k]]).filter((pair) => pair.every(Number.isFinite));
  const path = (kind, layer) => drawn("path", { class: kind, d: pairs(layer).map(([a, b]) => SHAPES[kind](x.at(a), y.at(b))).join("") });
  const text = (words, a, b, anchor, more) => drawn("text", { x: a, y: b, "text-anchor": anchor, ...more }, words);
  const turned = (words, a, b, anchor) => text(words, a, b, anchor, { transform: `rotate(-90 ${a} ${b})` });
  const bar = isRow ? "band" : "range";
  const bars = ranges[0].map((at, k) => (ranges.every((layer) => layer[k] !== null) ? SHAPES[bar](x.at(at), 0, y.at(ranges[1][k]), y.at(ranges[2][k])) : ""));

  const parts = [
    drawn("path", { class: "axis", d: `M${left} ${top}V${floor}H${width - right}` }),
    ...y.ticks.map((tick) => text(numeral(tick), left - 5, y.at(tick) + 4, "end")),
    ...(isRow ? [] : x.ticks.map((tick) => text(numeral(tick), x.at(tick), floor + 14, "middle"))),
    ...cloud.ticks.map((tick, k) =>
      isTurned ? turned(shortened(tick, 7), x.at(k) + 4, floor + 4, "end") : text(shortened(tick, 9), x.at(k), floor + 14, "middle"),
    ),
    text(shortened(cloud.x_label, 60), (left + width) / 2, height - 3, "middle"),
    turned(shortened(cloud.y_label, 38), 10, height / 2, "middle"),
    path("point", cloud.points),
    path("other", cloud.flagged),
    drawn("path", { class: bar, d: bars.join("") }),
  ];
  if (isRow) parts.push(drawn("polyline", { class: "thread", points: pairs(own).map(([a, b]) => `${x.at(a)},${y.at(b)}`).join(" ") }));
  parts.push(path("own", own));
  if (offered) parts.push(path("new", [own[0], [offered[0]]]));
  for (const value of own[0].length === 1 ? [own[1][0], offered?.[0]] : []) {
    if (!Number.isFinite(value) || !y.misses(value)) continue;
    const onLeft = x.at(own[0][0]) > width / 2;
    const words = `${numeral(value, 6)}, far ${y.at(value) < floor ? "above" : "below"} this scale`;
    parts.push(text(words, x.at(own[0][0]) + (onLeft ? -11 : 11), y.at(value) + (y.at(value) < floor ? 4 : -4), onLeft ? "end" : "start", { class: "far" }));
  }

  const isCut = pairs(cloud.flagged).some(([, value]) => y.misses(value));
  const hasOthers = cloud.flagged[0].some((at, k) => !own[0].some((one, j) => one === at && own[1][j] === cloud.flagged[1][k]));
  const keys = [
    ["own", pairs(own).length && shortened(name, 30)],
    [bar, bars.join("") && rangesName],
    ["new", offered?.[1]],
    ["point", cloud.points[0].length && cloud.name],
    ["other", hasOthers && `other flags${isCut ? ", at the edge if far off" : ""}`],
  ];
  const sample = (kind) => drawn("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, drawn("path", { class: kind, d: SHAPES[kind](8, 8) }));
  const label = `${name}: ${cloud.y_label}${cloud.x_label && ` against ${cloud.x_label}`}`;
  return [
    drawn("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts),
    element("figcaption", {}, ...keys.filter(([, words]) => words).map(([kind, words]) => element("span", {}, sample(kind), ` ${words}`))),
  ];
}

// The sketch of a cell that was not flagged: its column in the rows that the page holds.
function plainSketch(position, column) {
  const values = columns[column].cells.map(asNumber);
  const layer = (isWanted) => {
    const at = [...positions.keys()].filter((index) => Number.isFinite(values[index]) && isWanted === flagAt.has(keyOf(positions[index], column)));
    const kept = at.filter((_, k) => k % Math.ceil(at.length / 2000) === 0);
    return [kept.map((index) => data.places[index]), kept.map((index) => values[index])];
  };
  const name = positions.length < data.size || positions.length > 2000 ? "some other rows" : "other rows";
  const cloud = { x_label: data.noun, y_label: nameOf(column), name, points: layer(false), flagged: layer(true), ticks: [], is_count: true };
  const index = indexOf.get(position);
  return { cloud, own: [[data.places[index]], [values[index]]], ranges: [[], [], []] };
}
