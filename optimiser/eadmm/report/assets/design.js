// The picked design: side by side with the baseline and up to two others, and in its problem's own pictures.
const OTHERS = 2;

function verdict(view, d) {
  if (!d.failed) return d.fails.length ? `It fails ${view.labels(d.fails)}.` : "It passed every constraint.";
  if (!isPartial(d)) return `Its simulation failed: ${d.reason}`;
  const passes = [...view.data.constraints.keys()].filter((j) => !d.fails.includes(j) && !d.unanswered.includes(j));
  const groups = [["fails", d.fails], ["passes", passes], ["has no verdict on", d.unanswered]].filter(([, places]) => places.length);
  return [`It has a partial answer (${d.reason}).`, ...groups.map(([verb, places]) => `It ${verb} ${view.labels(places)}.`)].join(" ");
}

// The designs are its columns. Each is compared with the first, which is the baseline if there is one.
function sideBySide(view, parent, designs) {
  const { data, state, estimates } = view;
  const [first] = designs;
  const element = Object.assign(add(add(parent, "div", null, "scroll"), "table"), { id: "side" });
  const head = element.createTHead().insertRow();
  add(head, "td");
  designs.forEach((d) => add(Object.assign(add(head, "th", `design ${d.id}`), { scope: "col" }), "div", view.rolesOf(d).join("; "), "note"));

  let body;
  function group(title) {
    body = element.createTBody();
    Object.assign(add(body.insertRow(), "th", title, "group"), { colSpan: designs.length + 1, scope: "rowgroup" });
  }
  function row(heading, fill, remark) {
    const line = body.insertRow();
    const cell = Object.assign(add(line, "th", heading), { scope: "row" });
    if (remark) add(cell, "span", ` ${remark}`, "note");
    designs.forEach((d) => fill(add(line, "td"), d));
  }
  const formatOf = (value) => formatFor(designs.map(value), 5);

  group("Objectives");
  data.objectives.forEach((objective, j) => {
    const format = formatOf((d) => view.valuesOf(d)[j]);
    row(named(objective), (cell, d) => {
      const interval = estimates.get(d.id)?.objective_intervals[j];
      cell.textContent = format(view.valuesOf(d)[j]);
      if (view.baseline) showChange(cell, objective, view.valuesOf(d)[j], view.valuesOf(first)[j]);
      if (interval && interval[0] < interval[1]) add(cell, "div", range(interval), "note");
      else if (data.stochastic && !estimates.has(d.id) && !d.failed) add(cell, "div", "in one evaluation", "note");
    });
  });

  const passing = passingColumns(view);
  if (data.constraints.length || passing.length) group(data.stochastic ? "Constraints, in one evaluation" : "Constraints");
  data.constraints.forEach(({ name, rule }, j) => {
    const format = formatOf((d) => d.numbers[j] ?? null);
    row(name, (cell, d) => {
      cell.textContent = format(d.numbers[j] ?? null);
      if (d.fails.includes(j)) add(cell, "span", `${cell.textContent && " "}fails`, "change worse");
      else if (!cell.textContent && !d.unanswered.includes(j)) cell.textContent = "passes";
    }, rule);
  });
  passing.forEach((c) => row(c.heading, (cell, d) => fillCell(cell, c, d)));

  if (data.outputs.length) group("Other results");
  data.outputs.forEach((name, j) => row(name, (cell, d) => { cell.textContent = formatOf((other) => other.outputs[j])(d.outputs[j]); }));

  group("Variables");
  const leading = view.leading((j) => variation(data.variables[j], designs.map((d) => d.values[j])));
  for (const j of state.all.side ? data.variables.keys() : leading) {
    const variable = data.variables[j];
    const format = formatOf((d) => d.values[j]);
    row(named(variable), (cell, d) => {
      const value = d.values[j];
      if (d !== first) cell.className = value === first.values[j] ? "same" : "differs";
      if (value !== null && !variable.choices) add(cell, "span", null, "gauge").style.setProperty("--at", position(variable, value));
      cell.append(format(value));
    }, variable.choices ? "" : `${number(variable.low)} to ${number(variable.high)}`);
  }
}

function showDesign(view, root) {
  const { data, state, baseline } = view;
  const box = Object.assign(add(root, "section"), { id: "design" });
  const title = add(box, "h2");
  const said = add(box, "p");
  const controls = add(box, "div", null, "screen");
  const comparison = add(box, "div");
  view.offerAll(box, "side", "differ most", compare);
  const rest = add(box, "div");

  const sorted = [...data.designs].sort((a, b) => a.failed - b.failed || view.valuesOf(a)[0] - view.valuesOf(b)[0]);
  const brief = (d) => (isPartial(d) ? "a partial answer" : d.failed ? "failed" : data.objectives.slice(0, 2).map(({ name }, j) => `${name} ${formatFor([])(view.valuesOf(d)[j])}`).join(", "));
  const options = sorted.map((d) => `${d.id}${d === baseline ? ", the baseline" : ""}: ${brief(d)}`);
  const select = chooser(controls, "Design", options, 0, (i) => view.pick(sorted[i].id));
  // Until the reader chooses, they are the next designs that the answer names.
  const suggested = data.facts.answer.designs.slice(1);
  const others = Array.from({ length: OTHERS }, (_, k) => view.byId.get((state.others ?? suggested)[k]?.id));
  others.forEach((other, k) => chooser(controls, k ? "and with" : "Compare with", ["none", ...options], 1 + sorted.indexOf(other), (i) => {
    others[k] = sorted[i - 1];
    state.others = others;
    compare();
  }));

  function compare() {
    comparison.replaceChildren();
    sideBySide(view, comparison, [...new Set([baseline, view.picked, ...others].filter(Boolean))]);
  }

  view.follow(() => {
    const { picked } = view;
    select.selectedIndex = sorted.indexOf(picked);
    sorted.forEach((d, i) => { select.options[i].hidden = !view.allowed(d); });
    title.textContent = [`Design ${picked.id}`, view.rolesOf(picked)[0]].filter(Boolean).join(", ");
    const estimate = view.estimates.get(picked.id);
    const record = estimate?.evaluations > 1 ? `It passed ${estimate.passes} of its ${estimate.evaluations} evaluations.` : verdict(view, picked);
    said.textContent = estimate ? `${record} Its ${data.chance_heading} is ${chanceOf(estimate)}.` : record;
    compare();
    clear(rest);
    const panels = data.views[picked.id] ?? [];
    if (!panels.length && !picked.failed && Object.keys(data.views).length) add(rest, "p", `To draw this design, run: eadmm report DIR --design ${picked.id}`, "note");
    pictures(rest, panels, data.arrays);
    const origin = picked.strategy ? `The strategy "${picked.strategy}" chose this design. ` : "";
    add(rest, "p", `${origin}To take it away, run: eadmm export DIR --design ${picked.id}`, "note");
  });
}
