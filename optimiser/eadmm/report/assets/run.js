const { facts, designs, objectives } = data;
const hasFront = facts.front_size > 0;
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const withUnit = (value, unit) => (unit ? `${number(value)} ${unit}` : number(value));
const scores = (d) => objectives.map((o, j) => `${o.name} ${withUnit(d.objectives[j], o.unit)}`);
const redraws = [];
const advised = new Map((facts.recommended ?? []).map((r) => [r.id, r]));
let picked = designs[0];

function pick(id) {
  picked = designs.find((design) => design.id === id) ?? picked;
  redraws.forEach((redraw) => redraw());
}

function pickable(element, redraw) {
  redraws.push(redraw);
  redraw().then(() => element.on("plotly_click", ({ points }) => pick(points[0].customdata)));
}

function advice() {
  const box = section("Recommended designs");
  box.id = "advice";
  add(box, "p", data.advice.sentence);
  if (!advised.size) return;
  table(box, ...data.advice.table);
  box.querySelectorAll("tr:has(td)").forEach((row) => {
    row.className = "choice";
    row.addEventListener("click", () => { pick(Number(row.firstChild.textContent)); document.getElementById("design").scrollIntoView(); });
  });
  add(box, "p", "Results depend on the seed, so these are estimates from the whole run, with 95% intervals. Click a row to see its design. recommended.csv lists them all, and eadmm verify tests them on fresh seeds.", "note");
}

// The recommended designs at their expected objectives, with the intervals as error bars.
function expectations(shown, single) {
  const some = data.advice.ids.map((id) => advised.get(id));
  const bars = (j) => ({ color: "rgba(213,94,0,0.45)", thickness: 1, width: 0, symmetric: false,
    array: some.map((r) => r.objective_intervals[j] && r.objective_intervals[j][1] - r.objectives[j]),
    arrayminus: some.map((r) => r.objective_intervals[j] && r.objectives[j] - r.objective_intervals[j][0]) });
  return { x: some.map((r) => (single ? r.id : r.objectives[shown[0]])), y: some.map((r) => r.objectives[shown[1]]), mode: "markers",
    name: facts.reliable ? "recommended, on average" : "likeliest to pass, on average", customdata: data.advice.ids,
    error_x: single ? { visible: false } : bars(shown[0]), error_y: bars(shown[1]), marker: { symbol: "diamond", size: 10, color: "#d55e00", line: { color: "#fff", width: 1 } },
    hoverinfo: "text", text: some.map((r) => [`design ${r.id}, on average`, ...scores(r), `passes ${percent(r.pass_probability)}`].map(plain).join("<br>")) };
}

function summary() {
  const box = section(facts.evaluations < facts.budget && !facts.used_up ? "Summary so far" : "Summary");
  const outcome = hasFront
    ? `${count(facts.feasible)} were feasible, and the front has ${count(facts.front_size)} design${facts.front_size > 1 ? "s" : ""}.`
    : "No feasible design was found, so the front is empty. The pass rates below show which constraint is in the way.";
  add(box, "p", `${count(facts.evaluations)} of ${count(facts.budget)} evaluations were made. ${outcome}`);
  if (facts.used_up) add(box, "p", "The space is used up: every possible design has been evaluated.");
  for (const { text } of facts.incidents.filter((i) => i.kind === "changed").slice(-3)) add(box, "p", `Take care: ${text}.`, "warning");
  const figures = add(box, "div", null, "figures");
  const time = facts.seconds < 120 ? `${facts.seconds.toFixed(1)} s` : `${(facts.seconds / 60).toFixed(1)} min`;
  const volume = `${facts.hypervolume_exact ? "" : "approximate "}hypervolume${facts.hypervolume_bounds_fixed ? "" : ", on this run's scale"}`;
  for (const [value, label, shown = true] of [
    [count(facts.feasible), "feasible"], [count(facts.infeasible), "infeasible"], [count(facts.failed), "failed"],
    [count(facts.known), "known beforehand, not charged", facts.known],
    [count(facts.oracle_queries), "uncharged constraint queries", facts.oracle_queries],
    [count(facts.probes), "probes of the simulator, not charged", facts.probes],
    [count(facts.discarded), "tries discarded, not charged", facts.discarded],
    [count(facts.repeats), "repeats answered from the record", facts.repeats],
    [facts.hypervolume.toFixed(4), volume, hasFront], [time, "running time"], [percent(facts.utilisation), "worker utilisation"],
  ]) {
    if (!shown) continue;
    const figure = add(figures, "div");
    add(figure, "b", value);
    add(figure, "span", label);
  }
}

// A window around the pickable designs: far-off evaluations would otherwise squash them.
function around(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return high > low && values.length > 3 ? { range: [low - 0.35 * (high - low), high + 0.35 * (high - low)] } : {};
}

function front() {
  const box = section(hasFront ? "The front" : "The nearest misses",
    "Click a large point to see its design. Other evaluations are thinned, and the infeasible are coloured by the first constraint that they fail; the autoscale button shows all of them.");
  const shown = [0, Math.min(1, objectives.length - 1)];
  const single = objectives.length === 1;
  if (objectives.length > 2) {
    ["Across", "Up"].forEach((label, k) => chooser(box, label, objectives.map((o) => o.name), k, (j) => { shown[k] = j; redraw(); }));
  }
  const element = add(box, "div", null, "plot tall");
  element.id = "front";
  const at = (rows, ids) => ({ x: single ? ids : column(rows, shown[0]), y: column(rows, shown[1]), mode: "markers" });
  const of = (some) => at(some.map((d) => d.objectives), some.map((d) => d.id));
  function redraw() {
    const shades = { "feasible, dominated": "#9aa5b1", "rest of the front": "#7fb2dd" };
    const traces = data.clouds.map((cloud, i) => ({ ...at(cloud.points, cloud.ids), hoverinfo: "skip",
      name: plain(`${cloud.name} (${count(cloud.count)})`), marker: { size: 4, opacity: 0.55, color: shades[cloud.name] ?? colour(i + (data.clouds[0].name in shades ? 0 : 1)) } }));
    if (data.reference && !single) {
      traces.push({ ...at(data.reference), name: "true or best-known front", hoverinfo: "skip", marker: { size: 2.5, color: "#1c2733" } });
    }
    const placed = (d) => advised.get(d.id) ?? d;
    const knee = designs.filter((d) => d.id === data.knee).map(placed);
    const drawn = designs.filter((d) => data.front.includes(d.id) || !advised.has(d.id));
    traces.push(
      { ...of(drawn), name: hasFront ? `front${advised.size ? ", as observed once" : ""}` : "nearest misses", marker: { size: 8, color: colour(0), line: { color: "#fff", width: 1 } },
        customdata: drawn.map((d) => d.id), hoverinfo: "text", text: drawn.map((d) => [`design ${d.id}`, ...scores(d)].map(plain).join("<br>")) },
      ...(advised.size ? [expectations(shown, single)] : []),
      { ...of(knee), name: "suggested knee", visible: hasFront && !single, hoverinfo: "skip", marker: { symbol: "star", size: 14, color: "#f2b705", line: { color: "#1c2733", width: 1 } } },
      { ...of([placed(picked)]), name: "picked", hoverinfo: "skip", marker: { symbol: "circle-open", size: 20, color: "#c0392b", line: { width: 2 } } });
    const spans = of(designs);
    return draw(element, traces, { uirevision: String(shown),
      xaxis: single ? axis("evaluation") : axis(objectives[shown[0]].axis, around(spans.x)), yaxis: axis(objectives[shown[1]].axis, around(spans.y)) });
  }
  pickable(element, redraw);
}

function manyObjectives() {
  const element = add(section("All objectives at once", "Each line is a design. Each objective runs from its lowest to its highest value among them."), "div", null, "plot");
  element.id = "parallel";
  const spans = objectives.map((_, j) => designs.map((d) => d.objectives[j])).map((v) => [Math.min(...v), Math.max(...v)]);
  const lines = (some) => ({ mode: "lines+markers", hovertemplate: "design %{customdata}<extra></extra>",
    ...parallel(some.map((d) => d.objectives.map((v, j) => (v - spans[j][0]) / (spans[j][1] - spans[j][0] || 1))), (i) => some[i].id) });
  const annotations = spans.flatMap((span, j) => span.map((value, end) =>
    ({ x: j, y: end, yshift: end ? 12 : -12, text: String(Number(value.toPrecision(3))), showarrow: false, font: { size: 11 } })));
  pickable(element, () => draw(element, [
    { ...lines(designs), line: { width: 1, color: "rgba(11,95,165,0.3)" }, marker: { size: 4, color: colour(0) } },
    { ...lines([picked]), line: { width: 3, color: "#c0392b" } },
  ], { showlegend: false, annotations, xaxis: parallelAxis(objectives.map((o) => (o.unit ? `${o.name} (${o.unit})` : o.name))), yaxis: { visible: false, range: [-0.1, 1.1] } }));
}

function layerTraces(layer, index) {
  const [x, y, values, labels] = ["x", "y", "values", "labels"].map((key) => data.arrays[layer[key]]);
  const name = plain(layer.name);
  const text = (values.length ? values : labels).map((_, i) => plain([labels[i], values.length && `${layer.name}: ${values[i]}`].filter(Boolean).join(", ")));
  const [low, high] = layer.range ?? [Math.min(...values), Math.max(...values)];
  const lines = { path: {}, dashes: { dash: "dash", width: 1.5 }, steps: { shape: "hv" } };
  if (layer.kind in lines) return [{ x, y, name, mode: "lines", line: { color: layer.colour || colour(index), ...lines[layer.kind] } }];
  if (layer.kind === "rings") return [{ x, y, name, mode: "markers", hoverinfo: "skip", marker: { symbol: "circle-open", size: 18, color: layer.colour, line: { width: 3 } } }];
  if (layer.kind === "points") {
    const marker = values.length
      ? { size: 8, color: values, cmin: low, cmax: high, colorscale: "Viridis", colorbar: { title: { text: name, side: "right" }, thickness: 10 } }
      : { size: 12, symbol: "square", color: layer.colour || "#1c2733" };
    return [{ x, y, name, text, marker, mode: "markers", hoverinfo: "text", showlegend: !values.length }];
  }
  // A trace has one width, so segments are grouped by theirs.
  const widths = new Map();
  for (let i = 0; 2 * i < x.length; i++) {
    const width = values.length ? Math.max(0.5, Math.round((24 * (values[i] - low)) / (high - low || 1)) / 2) : 4;
    if (!widths.has(width)) widths.set(width, { x: [], y: [], mode: "lines", hoverinfo: "skip", line: { width, color: layer.colour || (values.length ? "#9aa5b1" : "#1c2733") } });
    widths.get(width).x.push(x[2 * i], x[2 * i + 1], null);
    widths.get(width).y.push(y[2 * i], y[2 * i + 1], null);
  }
  const middles = (v) => text.map((_, i) => (v[2 * i] + v[2 * i + 1]) / 2);
  return [...[...widths.values()].map((trace, i) => ({ ...trace, name: values.length ? `width: ${name}` : name, legendgroup: name, showlegend: i === 0 })),
    { x: middles(x), y: middles(y), text, mode: "markers", hoverinfo: "text", marker: { opacity: 0 }, showlegend: false }];
}

function design() {
  const box = add(main, "section");
  box.id = "design";
  const title = add(box, "h2");
  const sorted = [...designs].sort((a, b) => a.objectives[0] - b.objectives[0]);
  const select = chooser(box, "Design", sorted.map((d) => `${d.id}: ${scores(d).slice(0, 2).join(", ")}`), 0, (i) => pick(sorted[i].id));
  const body = add(box, "div");
  function redraw() {
    clear(body);
    select.selectedIndex = sorted.indexOf(picked);
    title.textContent = `Design ${picked.id}${picked.id === data.knee && hasFront && designs.length > 2 ? ", the suggested knee" : ""}`;
    const expected = advised.get(picked.id);
    if (expected) add(body, "p", `On average: ${scores(expected).join("; ")}. Its chance of passing is ${percent(expected.pass_probability)}.`);
    add(body, "p", `${expected ? "In this one evaluation: " : ""}${scores(picked).join("; ")}. ${picked.fails.length ? `It fails ${picked.fails.join(", ")}.` : "It passed every constraint."}`);
    const measured = [
      ...data.constraints.map(([name, , rule, unit], j) => [name, picked.numbers[j], unit, `${rule}: ${picked.fails.includes(name) ? "fails" : "passes"}`]),
      ...data.outputs.map((name, j) => [name, picked.outputs[j], "", "recorded only"]),
    ].filter(([, value]) => typeof value === "number");
    if (measured.length) table(body, ["result", "value", "limit"], measured.map(([name, value, unit, note]) => [name, withUnit(value, unit), note]));
    const panels = data.views[picked.id] ?? [];
    if (!panels.length && Object.keys(data.views).length) add(body, "p", `To draw this design, run: eadmm report DIR --design ${picked.id}`, "note");
    const columns = add(body, "div", null, "columns");
    const frames = panels.map((panel) => { const cell = add(columns, "div"); add(cell, "h3", panel.title); return add(cell, "div", null, "plot tall"); });
    panels.forEach((panel, i) => draw(frames[i], panel.layers.flatMap(layerTraces), panel.axes
      ? { showlegend: panel.layers.length > 1, legend: { orientation: "h", y: 1, yanchor: "bottom" },
        ...Object.fromEntries(["xaxis", "yaxis"].map((key, k) => [key, axis(panel.axes[k], { type: panel.logarithmic[k] ? "log" : "linear" })])) }
      : { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" }, legend: { orientation: "h", y: 0, itemsizing: "constant" }, margin: { t: 8, r: 0, b: 8, l: 0 } }));
    const details = add(body, "details");
    details.open = data.variables.length <= 30;
    add(details, "summary", `Its ${data.variables.length} variables`);
    const values = add(details, "div", null, "values");
    data.variables.forEach(([name, unit], j) => { const pair = add(values, "div"); add(pair, "span", name); add(pair, "span", withUnit(picked.values[j], unit)); });
    add(body, "p", `To take it away, run: eadmm export DIR --design ${picked.id}`, "note");
  }
  redraws.push(redraw);
  redraw();
}

function course() {
  const columns = add(section("How the run went"), "div", null, "columns");
  const [left, right] = [0, 1].map(() => add(columns, "div", null, "plot"));
  const { evaluations: x, hypervolume, rates } = data.course;
  const mode = x.length > 3 ? "lines" : "lines+markers";
  draw(left, [{ x, y: hypervolume, mode, line: { color: colour(0) } }], { xaxis: axis("evaluations"), yaxis: axis("hypervolume", hasFront ? { rangemode: "tozero" } : { range: [-0.05, 1] }) });
  const names = ["feasible", ...column(data.constraints, 0)].slice(0, rates[0].length);
  draw(right, names.map((name, j) => ({ x, y: column(rates, j), name: plain(name), mode, line: { color: colour(j), width: j ? 1.5 : 3 } })),
    { showlegend: true, xaxis: axis("evaluations"), yaxis: axis("recent pass rate", { range: [-0.03, 1.03], tickformat: ".0%" }) });
}

add(main, "h1", data.title);
add(main, "p", data.description, "note");
if (data.advice) advice();
summary();
if (designs.length) {
  front();
  if (objectives.length > 2) manyObjectives();
  design();
}
if (data.verification) {
  table(section("On fresh seeds", "How often each design passed when it was evaluated again, with a 95% confidence interval, and each objective's mean ± standard deviation."), ...data.verification);
}
if (facts.evaluations) course();
if (data.constraints.length) {
  const rate = (name) => (facts.pass_rates[name] === null ? "" : percent(facts.pass_rates[name]));
  table(section("Constraints"), ["constraint", "pass rate", ""], data.constraints.map(([name, text, rule]) => [name, rate(name), [rule, text].filter(Boolean).join("; ")]));
}
if (data.explanation.length) {
  const [how, ...findings] = data.explanation;
  const list = add(section("Where designs fail", how), "ul");
  findings.forEach((text) => add(list, "li", text));
}
if (data.requires.length) add(section("Requirements", "These were known beforehand, so no design that breaks one was simulated."), "pre", data.requires.join("\n"));
if (facts.failed) table(section("Failures", "The commonest reasons for which a simulation failed."), ["times", "reason"], Object.entries(facts.failures).map(([reason, times]) => [count(times), reason]));
if (facts.incidents.length) table(section("Incidents"), ["time (UTC)", "after evaluation", "what happened"], facts.incidents.map((i) => [i.time.slice(0, 19).replace("T", " "), count(i.after), i.text]));
const again = section("To repeat this run", data.remark);
add(again, "pre", data.command);
add(again, "p", Object.entries(data.versions).map((pair) => pair.join(" ")).join(", "), "note");
