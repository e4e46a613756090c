// What every page shares. Text only ever enters a page as text nodes, or through `plain`.
"use strict";
const main = document.querySelector("main");
const embedded = () => JSON.parse(document.getElementById("data").textContent);
// Okabe and Ito's colours come first, as colour-blind readers can tell them apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000", "#8c613c",
  "#9a9a20", "#56616c", "#8e5fbf", "#f2b705", "#74c476", "#fb8072", "#3b2a78", "#17becf", "#a1045a", "#00594c", "#c5b0d5", "#b5cf6b"];
// Blue passes and warm colours fail. Whatever fails is also drawn as a cross.
const PASSES = "#0072b2", INK = "#1c2733", FAILS = ["#d55e00", "#e69f00", "#cc79a7", "#8c613c", "#a1045a", "#7a2e00"];
const colour = (i) => COLOURS[i % COLOURS.length];

// Plotly reads markup and templates in its labels.
const plain = (text) => String(text).replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);
const number = (v) => (typeof v === "number" && !Number.isInteger(v) ? String(Number(v.toPrecision(6))) : String(v));
const count = (n) => n.toLocaleString("en");
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const withUnit = (value, unit) => (value === null ? "" : unit ? `${number(value)} ${unit}` : number(value));
const duration = (s) => (s < 120 ? `${s.toFixed(s < 10 ? 1 : 0)} s` : s < 7200 ? `${(s / 60).toFixed(1)} min` : s < 172800 ? `${(s / 3600).toFixed(1)} h` : `${(s / 86400).toFixed(1)} days`);
const column = (rows, j) => rows.map((row) => row[j]);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const named = ({ name, unit }) => (unit ? `${name} (${unit})` : name);
// A chance is rounded down, so that no doubtful design reads as certain.
const chance = (share) => (share === null ? "unknown" : `${Math.floor(100 * share + 1e-9)}%`);
const chanceOf = (estimate) => (estimate ? chance(estimate.pass_probability) + (estimate.pass_interval ? ` (${estimate.pass_interval.map(chance).join(" to ")})` : "") : "");
const range = (ends) => ends.map(formatFor(ends, 3)).join(" to ");

// How to write values that stand together: with `least` significant digits, or more if they lie close to each other.
function formatFor(values, least = 4) {
  const numbers = values.filter((value) => typeof value === "number");
  const spread = Math.max(...numbers) - Math.min(...numbers);
  const size = Math.max(...numbers.map(Math.abs));
  const digits = spread > 0 ? Math.min(12, Math.max(least, 2 + Math.ceil(Math.log10(size / spread)))) : least;
  return (value) => {
    if (typeof value !== "number") return value === null ? "" : String(value);
    if (Number(value.toPrecision(digits)) === value) return String(value);
    return Math.abs(value) >= 10 ** (digits - 1) && Math.abs(value) < 1e12 ? value.toFixed(0) : value.toPrecision(digits);
  };
}

function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined && text !== null) element.textContent = text;
  if (className) element.className = className;
  return element;
}

// `key` lets a live page give the focus back to the same button, after it has been drawn again.
function button(parent, text, key, onClick) {
  const element = Object.assign(add(parent, "button", text), { type: "button", onclick: onClick });
  element.dataset.key = key;
  return element;
}

function section(title, note, parent = main) {
  const element = add(parent, "section");
  add(element, "h2", title);
  if (note) add(element, "p", note, "note");
  return element;
}

function table(parent, headings, rows) {
  const element = add(add(parent, "div", null, "scroll"), "table");
  const head = add(element, "tr");
  headings.forEach((heading) => add(head, "th", heading));
  for (const row of rows) {
    const line = add(element, "tr");
    row.forEach((cell) => add(line, "td", cell));
  }
  return [...element.rows].slice(1);
}

function clickable(rows, onClick) {
  rows.forEach((row, i) => {
    row.className = "choice";
    row.addEventListener("click", () => onClick(i));
  });
}

// The figures of a run whose `failed` includes its `partial` answers.
const failureFigures = ({ failed, partial }) => [[count(partial), "with a partial answer", partial], [count(failed - partial), "failed"]];

function figures(parent, entries) {
  const row = add(parent, "div", null, "figures");
  for (const [value, label, shown = true] of entries) {
    if (!shown) continue;
    const figure = add(row, "div");
    add(figure, "b", value);
    add(figure, "span", label);
  }
}

function chooser(parent, label, options, chosen, onChange) {
  const select = add(add(parent, "label", label), "select");
  options.forEach((option) => add(select, "option", option));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => onChange(select.selectedIndex));
  return select;
}

const axis = (title, more) => ({ title: { text: plain(title), standoff: 10 }, zeroline: false, gridcolor: "#edf0f3", automargin: true, ...more });

function draw(element, traces, layout) {
  const base = { margin: { t: 16, r: 12, b: 48, l: 60 }, font: { family: "system-ui, sans-serif", color: "#1c2733" },
    hovermode: "closest", legend: { itemsizing: "constant" } };
  const buttons = [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]];
  return Plotly.react(element, traces, { ...base, ...layout }, { responsive: true, displaylogo: false, modeBarButtons: buttons });
}

// Charts are drawn again for the paper's width, and afterwards for the screen's. A table that is too wide shrinks.
function layOut(printed) {
  main.classList.toggle("printed", printed);
  for (const plot of main.querySelectorAll(".js-plotly-plot")) {
    if (plot.offsetWidth) Plotly.relayout(plot, { autosize: true });
  }
  for (const element of main.querySelectorAll(".scroll > table")) {
    element.style.zoom = printed ? Math.min(1, main.clientWidth / element.offsetWidth) : "";
  }
}
addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));

function clear(element) {
  element.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  element.replaceChildren();
}

// Rows of objectives as one trace of parallel coordinates, with `each` giving a row's extra data.
function parallel(rows, each = () => null) {
  const trace = { x: [], y: [], customdata: [] };
  rows.forEach((row, i) => [...row, null].forEach((value, j) => {
    trace.x.push(value === null ? null : j);
    trace.y.push(value);
    trace.customdata.push(each(i));
  }));
  return trace;
}

const parallelAxis = (names) => axis("", { tickvals: names.map((_, j) => j), ticktext: names.map(plain), gridcolor: "#9aa5b1" });
