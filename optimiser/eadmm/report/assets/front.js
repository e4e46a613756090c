// The charts of the front, on which a click picks a design.
const CLOUD_SHADES = { "feasible, dominated": "#8fa9bd", "rest of the front": "#56b4e9" };

function pickOnClick(view, element, redraw) {
  view.follow(redraw).then(() => {
    element.removeAllListeners("plotly_click");
    element.on("plotly_click", ({ points }) => view.state.view.pick(points[0].customdata));
  });
}

// The reader's own limits on the objectives, which filter every section.
function showLimits(view, box) {
  const { state, listed, allowed } = view;
  const form = add(box, "div", null, "limits");
  view.data.objectives.forEach((o, j) => {
    const input = add(add(form, "label", `${o.name} at ${o.maximise ? "least" : "most"}`), "input");
    Object.assign(input, { type: "number", step: "any", value: state.limits[j] ?? "", placeholder: o.unit });
    input.addEventListener("input", () => {
      state.limits[j] = input.value === "" ? undefined : Number(input.value);
      view.pick((allowed(view.picked) ? view.picked : listed.find(allowed) ?? view.picked).id);
    });
  });
  const tally = add(form, "span", null, "note");
  view.follow(() => {
    const limited = state.limits.some((limit) => limit !== undefined);
    form.classList.toggle("screen", !limited);
    tally.textContent = limited ? `${listed.filter(allowed).length} of the ${listed.length} designs shown are within these limits.` : "";
  });
}

// A window around the pickable designs: far-off evaluations would otherwise squash them.
// It takes in the objective's limits too, if they are no further off than the designs are spread.
function around(values, objective) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const spread = high - low;
  if (!(spread > 0 && values.length > 3)) return {};
  const near = column(objective.limits, 1).filter((limit) => limit > low - spread && limit < high + spread);
  const ends = [low, high, ...near].flatMap((value) => [value - 0.12 * spread, value + 0.12 * spread]);
  return { range: [Math.min(...ends), Math.max(...ends)] };
}

// A dashed line for each limit on the objective of an axis, which is "x" or "y".
function limitLines(direction, { name, unit, limits }) {
  const other = direction === "x" ? "y" : "x";
  return limits.map(([side, value]) => ({ type: "line", layer: "below", line: { color: FAILS[0], width: 1.5, dash: "dash" },
    [`${direction}0`]: value, [`${direction}1`]: value, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1,
    label: { text: plain(`${name} ${side} ${withUnit(value, unit)}`), textposition: "end", textangle: 0, xanchor: "right", yanchor: "top", font: { size: 11, color: FAILS[0] } } }));
}

// The shaded corner in which a design is better than the baseline in both objectives of the chart.
function betterCorner(baseline, objectives, values) {
  const [x, y] = objectives.map(({ maximise }, k) => {
    const spread = Math.max(...values[k]) - Math.min(...values[k]);
    return maximise ? Math.max(...values[k]) + spread : Math.min(...values[k]) - spread;
  });
  return { type: "rect", layer: "below", x0: baseline[0], y0: baseline[1], x1: x, y1: y, line: { width: 0 }, fillcolor: "rgba(0,114,178,0.07)" };
}

function showFront(view, root) {
  const { data, state, listed, hasFront, estimates } = view;
  const { objectives, facts } = data;
  const single = objectives.length === 1;
  const estimated = facts.answer.among === "recommended";
  const box = section(hasFront ? "The front" : "The nearest misses", null, root);
  const shown = (state.axes ??= [0, Math.min(1, objectives.length - 1)]);
  if (objectives.length > 2) {
    const controls = add(box, "div", null, "screen");
    ["Across", "Up"].forEach((label, k) => chooser(controls, label, objectives.map((o) => o.name), shown[k], (j) => { shown[k] = j; redraw(); }));
  }
  const element = view.lastingPlot(box, "front", "plot tall");
  if (hasFront) showLimits(view, box);
  const baseline = [view.baseline].filter((d) => d && !view.valuesOf(d).includes(null));
  const shaded = baseline.length > 0 && hasFront && !single;
  const corner = add(box, "p", shaded ? "The shaded corner is better than the baseline in both of these objectives. " : "", "note");
  add(corner, "span", "Click a large point to see its design. The autoscale button shows the evaluations that lie further off.", "screen");

  const at = (rows, ids) => ({ x: single ? ids : column(rows, shown[0]), y: column(rows, shown[1]), mode: "markers" });
  const of = (some, values = view.valuesOf) => ({ ...at(some.map(values), column(some, "id")), customdata: column(some, "id"),
    hoverinfo: "text", text: some.map((d) => [`design ${d.id}`, ...view.scores(values(d))].map(plain).join("<br>")) });

  function clouds() {
    const failing = data.clouds.filter((cloud) => !(cloud.name in CLOUD_SHADES));
    const marker = (cloud) => (failing.includes(cloud)
      ? { symbol: "x", size: 6, opacity: 0.7, color: FAILS[failing.indexOf(cloud) % FAILS.length] }
      : { size: 5, opacity: 0.6, color: CLOUD_SHADES[cloud.name] });
    return data.clouds.map((cloud) => ({ ...at(cloud.points, cloud.ids), hoverinfo: "skip", name: plain(`${cloud.name} (${count(cloud.count)})`), marker: marker(cloud) }));
  }

  function errorBars(j) {
    const reach = (end) => listed.map((d) => estimates.get(d.id)).map((e) => e.objective_intervals[j] && Math.abs(e.objective_intervals[j][end] - e.objectives[j]));
    return { color: "rgba(0,60,110,0.35)", thickness: 1, width: 0, symmetric: false, arrayminus: reach(0), array: reach(1) };
  }

  function choices() {
    const marker = { size: 9, color: hasFront ? PASSES : FAILS[0], symbol: hasFront ? "circle" : "x", opacity: listed.map((d) => (view.allowed(d) ? 1 : 0.15)), line: { color: "#fff", width: 1 } };
    if (!estimated) return { ...of(listed), marker, name: hasFront ? "front" : "nearest misses" };
    return { ...of(listed), marker, name: facts.reliable ? "recommended" : "likeliest to pass", error_x: single ? { visible: false } : errorBars(shown[0]), error_y: errorBars(shown[1]) };
  }

  // The ids of the designs that the answer names, on the better side of the front.
  function tags() {
    const { x, y, customdata: ids } = of(facts.answer.designs.map(({ id }) => view.byId.get(id)));
    const [right, up] = shown.map((j) => (objectives[j].maximise ? 1 : -1));
    return ids.map((id, i) => ({ text: String(id), x: x[i], y: y[i], ax: 20 * right, ay: -22 * up, arrowhead: 0, arrowwidth: 1, standoff: 5, font: { size: 13, weight: 600 } }));
  }

  function redraw() {
    const traces = clouds();
    if (data.reference && !single) traces.push({ ...at(data.reference), name: "true or best-known front", hoverinfo: "skip", marker: { size: 2.5, color: INK } });
    const observed = estimated && hasFront ? data.front.filter((id) => !estimates.has(id)).map((id) => view.byId.get(id)) : [];
    if (observed.length) traces.push({ ...of(observed), name: "front, but not recommended", marker: { symbol: "circle-open", size: 8, color: PASSES } });
    if (baseline.length) traces.push({ ...of(baseline), name: "baseline", marker: { symbol: "square-open", size: 14, color: INK, line: { width: 2.5 } } });
    traces.push(choices(),
      { ...of([view.picked]), name: "picked", hoverinfo: "skip", marker: { symbol: "circle-open", size: 20, color: INK, line: { width: 2 } } });
    const [across, up] = shown.map((j) => objectives[j]);
    const { x, y } = of([...new Set([...data.designs.filter(hasPosition), ...baseline])]);
    const shapes = [...(single ? [] : limitLines("x", across)), ...limitLines("y", up)];
    if (shaded) shapes.push(betterCorner(shown.map((j) => view.valuesOf(view.baseline)[j]), [across, up], [x, y]));
    return draw(element, traces, { uirevision: String(shown), shapes, annotations: tags(), xaxis: single ? axis("evaluation") : axis(across.axis, around(x, across)), yaxis: axis(up.axis, around(y, up)) });
  }
  pickOnClick(view, element, redraw);
}

function showManyObjectives(view, root) {
  const { objectives } = view.data;
  const note = `Each line is a design, and the top of each axis is its best. The picked design is bold${view.baseline ? ", and the baseline is dashed" : ""}.`;
  const element = view.lastingPlot(section("All objectives at once", note, root), "parallel");
  const whole = (d) => d && !view.valuesOf(d).includes(null);
  // Each objective's worst and best value.
  const spans = objectives.map(({ maximise }, j) => {
    const values = view.data.designs.filter(whole).map((d) => view.valuesOf(d)[j]);
    const ends = [Math.min(...values), Math.max(...values)];
    return maximise ? ends : ends.reverse();
  });
  const height = (value, j) => (value - spans[j][0]) / (spans[j][1] - spans[j][0] || 1);
  const lines = (some) => ({ mode: "lines+markers", hovertemplate: "design %{customdata}<extra></extra>",
    ...parallel(some.map((d) => view.valuesOf(d).map(height)), (i) => some[i].id) });
  const annotations = spans.flatMap((span, j) => span.map((value, end) =>
    ({ x: j, y: end, yshift: end ? 12 : -12, text: String(Number(value.toPrecision(3))), showarrow: false, font: { size: 11 } })));
  pickOnClick(view, element, () => draw(element, [
    { ...lines(view.listed.filter(view.allowed)), line: { width: 1, color: "rgba(11,95,165,0.25)" }, marker: { size: 4, color: PASSES } },
    { ...lines([view.baseline].filter(whole)), line: { width: 2, color: INK, dash: "dash" }, marker: { symbol: "square-open", size: 10 } },
    { ...lines([view.picked].filter(whole)), line: { width: 3, color: INK } },
  ], { showlegend: false, annotations, xaxis: parallelAxis(objectives.map(named)), yaxis: { visible: false, range: [-0.1, 1.1] } }));
}
