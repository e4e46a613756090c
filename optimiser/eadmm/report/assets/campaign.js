const data = embedded();
add(main, "h1", data.title);
add(main, "p", `${count(data.runs)} finished runs. A run that found nothing feasible counts, and ranks last.`, "note");

const everyAlgorithm = [...new Set(data.sections.flatMap((s) => s.algorithms))];
const colourOf = (algorithm) => colour(Math.max(0, everyAlgorithm.indexOf(algorithm)));

function heatmap(parent, group, field, trace) {
  const problems = [...new Set(column(group.cells, 0))];
  const width = group.algorithms.length;
  const z = problems.map((_, i) => column(group.cells.slice(i * width, (i + 1) * width), field));
  const element = add(parent, "div", null, "plot");
  element.style.height = `${230 + 22 * problems.length}px`;
  draw(element, [{ type: "heatmap", z, x: group.algorithms.map(plain), y: problems.map(plain), texttemplate: "%{z}", xgap: 1, ygap: 1, showscale: false, ...trace }],
    { xaxis: axis("", { side: "top", type: "category", showgrid: false }), yaxis: axis("", { autorange: "reversed", type: "category", showgrid: false }) });
}

function rankings() {
  const box = section("Ranks and effect sizes");
  chooser(box, "Problems and metric", data.sections.map((s) => s.name), 0, show);
  const body = add(box, "div");
  function show(index) {
    const group = data.sections[index];
    clear(body);
    table(body, group.standings.headings, group.standings.rows);
    add(body, "p", `Win/tie/loss is against ${group.baseline}, with and without Holm's correction. ${group.standings.note}`, "note");
    add(body, "h3", "Scott-Knott group: 1 is best");
    heatmap(body, group, 2, { colorscale: [[0, "#0b5fa5"], [1, "#f5f7f9"]], zmin: 1, zmax: Math.max(2, ...column(group.cells, 2)) });
    add(body, "h3", `A12: the chance of beating ${group.baseline}`);
    heatmap(body, group, 3, { colorscale: [[0, "#e08214"], [0.5, "#f5f7f9"], [1, "#0b5fa5"]], zmin: 0, zmax: 1 });
  }
  show(0);
}

function problems() {
  const labels = Object.keys(data.problems);
  const box = section("Convergence and median fronts",
    "Bands span the quartiles over seeds, for a front of at most 30 designs. Each front is that of the run with the median hypervolume. Click a name to hide it, or double-click to see it alone.");
  chooser(box, "Problem", labels, 0, show);
  const [bands, fronts] = [0, 1].map(() => add(box, "div", null, "plot tall"));
  function show(index) {
    const problem = data.problems[labels[index]];
    const entries = Object.entries(problem.algorithms);
    const x = problem.evaluations;
    draw(bands, entries.flatMap(([name, { band: [q1, median, q3] }]) => [
      { x: [...x, ...[...x].reverse()], y: [...q1, ...[...q3].reverse()], fill: "toself", fillcolor: `${colourOf(name)}${entries.length > 6 ? "0d" : "26"}`, mode: "none", hoverinfo: "skip", legendgroup: plain(name), showlegend: false },
      { x, y: median, name: plain(name), legendgroup: plain(name), mode: "lines", line: { color: colourOf(name) } },
    ]), { xaxis: axis("evaluations"), yaxis: axis("hypervolume"), legend: { tracegroupgap: 0 } });
    const flat = problem.axes.length === 2;
    draw(fronts, entries.map(([name, { front }]) => ({
      name: plain(name), marker: { color: colourOf(name), size: 6 }, line: { color: colourOf(name), width: 1 }, opacity: flat ? 0.85 : 0.5,
      ...(flat ? { x: column(front, 0), y: column(front, 1), mode: "markers" } : { ...parallel(front), mode: problem.axes.length > 2 ? "lines" : "markers" }),
    })), { showlegend: true, xaxis: flat ? axis(problem.axes[0]) : parallelAxis(problem.names), yaxis: axis(flat ? problem.axes[1] : "value") });
  }
  show(0);
}

if (data.sections.length) rankings();
if (Object.keys(data.problems).length) problems();
