// What the models of a run say.
function showInsights(insights, root) {
  if (insights.held_back.length) {
    const list = add(Object.assign(section("What holds the front back", null, root), { id: "binding" }), "ul");
    insights.held_back.forEach((sentence) => add(list, "li", sentence));
  }
  const box = section("What the run teaches", insights.method, root);
  box.id = "insights";
  const answer = (question, sentences) => {
    add(box, "h3", question);
    sentences.forEach((sentence) => add(box, "p", sentence));
  };
  const charts = (models, chart) => {
    if (!models.length) return;
    const columns = add(box, "div", null, "columns");
    models.map((model) => [add(columns, "div", null, "plot short"), model]).forEach(([frame, model]) => chart(frame, model));
  };

  if (insights.objectives.length) answer("Which variables matter to each objective?", insights.objectives.map((o) => o.sentence));
  const bars = Math.max(...insights.objectives.map((o) => o.variables.length));
  charts(insights.objectives.filter((o) => o.variables.length), (frame, { name, variables, shares }) => {
    frame.style.height = `${70 + 24 * bars}px`;
    draw(frame, [{ type: "bar", orientation: "h", x: shares, y: variables.map((_, k) => k), marker: { color: PASSES }, hovertemplate: "%{x:.0%}<extra></extra>" }],
      { xaxis: axis(`share of the effect on ${name}`, { tickformat: ".0%", range: [0, 1] }),
        yaxis: axis("", { tickvals: variables.map((_, k) => k), ticktext: variables.map(plain), range: [bars - 0.5, -0.5] }) });
  });

  if (insights.constraints.length) {
    answer("Where does each constraint fail?", insights.constraints.map((c) => c.sentence));
    charts(insights.constraints.filter((c) => c.chart), (frame, { name, chart }) => {
      const marks = (failed, more) => ({ mode: "markers", hoverinfo: "skip", ...more,
        x: chart.x.filter((_, i) => chart.failed[i] === failed), y: chart.y.filter((_, i) => chart.failed[i] === failed) });
      const [xaxis, yaxis] = chart.axes.map((a) => axis(a.name, a.choices ? { tickvals: a.choices.map((_, k) => k), ticktext: a.choices.map(plain) } : { type: a.log ? "log" : "linear" }));
      draw(frame, [marks(false, { name: "passes", marker: { color: PASSES, size: 6, opacity: 0.6 } }), marks(true, { name: plain(`fails ${name}`), marker: { color: FAILS[0], symbol: "x", size: 7 } })],
        { xaxis, yaxis, legend: { orientation: "h", y: 1, yanchor: "bottom" } });
    });
  }
  if (insights.outlook) answer("Would more evaluations help?", [insights.outlook]);
}
