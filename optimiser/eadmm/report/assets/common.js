// What both reports share. Text only ever enters the page as text nodes, or through `plain`.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const COLOURS = ["#0b5fa5", "#e08214", "#1b9e77", "#c0392b", "#8e5fbf", "#8c613c", "#e377c2", "#17becf",
  "#9a9a20", "#56616c", "#6baed6", "#f2b705", "#74c476", "#fb8072", "#3b2a78", "#000000", "#a1045a", "#00594c", "#c5b0d5", "#b5cf6b"];
const colour = (i) => COLOURS[i % COLOURS.length];

// Plotly reads markup and templates in its labels.
const plain = (text) => String(text).replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);
const number = (v) => (typeof v === "number" && !Number.isInteger(v) ? String(Number(v.toPrecision(6))) : String(v));
const count = (n) => n.toLocaleString("en");
const column = (rows, j) => rows.map((row) => row[j]);

function add(parent, tag, text, className) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined && text !== null) element.textContent = text;
  if (className) element.className = className;
  return element;
}

function section(title, note) {
  const element = add(main, "section");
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
