// How each variable changes along the front, as one small chart for each. They are plain SVG, as there may be hundreds.
const TREND = { width: 200, height: 90, inset: 8, marks: 5 }; // In pixels, and the most labels beside a chart.

function addShape(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return element;
}

// What some designs do with a variable, in a few words.
function trendInWords(variable, values) {
  const active = values.filter((value) => value !== null);
  const distinct = [...new Set(active)];
  if (!active.length) return "never active";
  const some = active.length < values.length ? `, where active (${active.length} of ${values.length})` : "";
  if (distinct.length === 1) return `always ${number(distinct[0])}${some}`;
  if (variable.choices) {
    const times = (choice) => active.filter((value) => value === choice).length;
    const [commonest] = distinct.sort((a, b) => times(b) - times(a));
    return `${commonest} in ${times(commonest)} of ${values.length}`;
  }
  const format = formatFor(distinct, 3);
  return `from ${format(Math.min(...distinct))} to ${format(Math.max(...distinct))}${some}`;
}

function showTrends(view, root) {
  const { data: { objectives, variables }, state, listed, baseline } = view;
  const note = `Each chart spans its variable's bounds. The ring is the picked design${baseline ? ", and the dashed line is the baseline" : ""}.`;
  const box = Object.assign(section("How each variable changes along the front", note, root), { id: "trends" });
  state.along ??= 0;
  chooser(add(box, "div", null, "screen"), "Along", objectives.map((o) => o.name), state.along, (j) => { state.along = j; redraw(); });
  const charts = add(box, "div", null, "trends");
  const leading = view.leading((j) => variation(variables[j], listed.map((d) => d.values[j])));

  function chart(j) {
    const variable = variables[j];
    const along = listed.map((d) => view.valuesOf(d)[state.along]);
    const [least, most] = [Math.min(...along), Math.max(...along)];
    const x = (d) => TREND.inset + (TREND.width - 2 * TREND.inset) * ((view.valuesOf(d)[state.along] - least) / (most - least) || 0);
    const y = (d) => TREND.inset + (TREND.height - 2 * TREND.inset) * (1 - position(variable, d.values[j]));
    const active = (d) => d && d.values[j] !== null;

    const figure = add(charts, "figure");
    const caption = add(figure, "figcaption");
    add(caption, "b", named(variable));
    add(caption, "div", trendInWords(variable, listed.map((d) => d.values[j])), "note");
    const scale = add(figure, "div", null, "scale");
    const marks = variable.choices ?? [variable.low, variable.high];
    (marks.length > TREND.marks ? [marks[0], marks.at(-1)] : marks).forEach((value) => add(scale, "span", number(value)));
    const svg = addShape(figure, "svg", { viewBox: `0 0 ${TREND.width} ${TREND.height}`, "aria-hidden": true });
    if (active(baseline)) addShape(svg, "path", { class: "baseline", d: `M0 ${y(baseline)}H${TREND.width}` });
    addShape(svg, "path", { class: "dots", d: listed.filter(active).filter(view.allowed).map((d) => `M${x(d).toFixed(1)} ${y(d).toFixed(1)}h0`).join("") });
    if (listed.includes(view.picked) && active(view.picked)) addShape(svg, "circle", { cx: x(view.picked), cy: y(view.picked), r: 5.5 });
    const format = formatFor([least, most], 3);
    const ends = add(figure, "div", null, "ends");
    [format(least), named(objectives[state.along]), format(most)].forEach((text) => add(ends, "span", text));
  }

  function redraw() {
    charts.replaceChildren();
    (state.all.trends ? [...variables.keys()] : leading).forEach(chart);
  }
  view.follow(redraw);
  view.offerAll(box, "trends", "vary most", redraw);
}
