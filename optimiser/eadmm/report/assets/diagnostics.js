// How the run went. It is folded away unless `open`, and built when it is first unfolded.
function showDiagnostics(view, root, { open }) {
  const { data, state, live, hasFront } = view;
  const { facts } = data;
  const fold = Object.assign(add(root, "details"), { id: "diagnostics", open: state.unfolded ?? open });
  add(fold, "summary", "How the run went: progress, pass rates, failures, and how to repeat it").dataset.key = "diagnostics";
  const part = (title, note, id) => Object.assign(section(title, note, fold), id && { id });
  const reasons = (box, counts) => table(box, ["times", "reason"], Object.entries(counts).map(([reason, times]) => [count(times), reason]));

  function counts(box) {
    const volume = `${facts.hypervolume_exact ? "" : "approximate "}hypervolume${facts.hypervolume_bounds_fixed ? "" : ", on this run's scale"}`;
    figures(box, [
      [count(facts.feasible), "feasible"], [count(facts.infeasible), "infeasible"], ...failureFigures(facts),
      [count(facts.known), "known beforehand, not charged", facts.known],
      [count(facts.oracle_queries), "uncharged constraint queries", facts.oracle_queries],
      [count(facts.probes), "probes of the simulator, not charged", facts.probes],
      [count(facts.discarded), "tries discarded, not charged", facts.discarded],
      [count(facts.repeats), "repeats answered from the record", facts.repeats],
      [facts.hypervolume.toFixed(4), volume, hasFront], [duration(facts.seconds), "running time"], [percent(facts.utilisation), "worker utilisation"],
    ]);
  }

  function course(box) {
    const columns = add(box, "div", null, "columns");
    const [left, right] = ["hypervolume", "rates"].map((id) => view.lastingPlot(columns, id));
    const { evaluations: x, hypervolume, rates } = data.course;
    const mode = x.length > 3 ? "lines" : "lines+markers";
    draw(left, [{ x, y: hypervolume, mode, line: { color: colour(0) } }], { uirevision: 1, xaxis: axis("evaluations"), yaxis: axis("hypervolume", hasFront ? { rangemode: "tozero" } : { range: [-0.05, 1] }) });
    const names = ["feasible", ...column(data.constraints, "label")].slice(0, rates[0].length);
    draw(right, names.map((name, j) => ({ x, y: column(rates, j), name: plain(name), mode, connectgaps: true, line: { color: j ? FAILS[(j - 1) % FAILS.length] : PASSES, width: j ? 1.5 : 3 } })),
      { uirevision: 1, showlegend: true, xaxis: axis("evaluations"), yaxis: axis("recent pass rate", { range: [-0.03, 1.03], tickformat: ".0%" }) });
  }

  function passRates() {
    const rate = (name) => (facts.pass_rates[name] === null ? "" : percent(facts.pass_rates[name]));
    table(part("Constraints"), ["constraint", "pass rate", ""], data.constraints.map(({ name, text, rule }) => [name, rate(name), [rule, text].filter(Boolean).join("; ")]));
  }

  function explanation() {
    const [how, ...findings] = data.explanation;
    const list = add(part("Where designs fail", how), "ul");
    findings.forEach((text) => add(list, "li", text));
  }

  // The numbers that a partial answer did give.
  function numbersOf(d) {
    const numbers = [...data.constraints.map(({ name, unit }, j) => [name, d.numbers[j], unit]), ...data.outputs.map((name, j) => [name, d.outputs[j]])];
    const given = numbers.filter(([, value]) => typeof value === "number").map(([name, value, unit]) => `${name} ${withUnit(value, unit)}`);
    return [...new Set([...view.scores(d.objectives), ...given])].join("; ");
  }

  function partialAnswers() {
    const box = part("Partial answers", "A constraint failed, and the simulator left other results out. Their verdicts count in the pass rates.", "partial");
    reasons(box, facts.partial_reasons);
    const some = data.designs.filter(isPartial);
    add(box, "p", `${some.length < facts.partial ? "These are some of them. " : ""}Click one to see its design.`, "note");
    clickable(table(box, ["design", "fails", "numbers"], some.map((d) => [d.id, view.labels(d.fails), numbersOf(d)])), (i) => view.goTo(some[i].id));
  }

  function strategies() {
    const box = part("Strategies", "The ways in which the optimiser chose its designs. The manual's page on algorithms explains each.", "strategies");
    table(box, ["strategy", "designs", "feasible", "on the front"], facts.strategies.map((s) => [s.name, count(s.designs), count(s.feasible), count(s.front)]));
  }

  function steps() {
    const rows = facts.steps.map((s) => [s.name, count(s.runs), duration(s.median_seconds), percent(s.share)]);
    table(part("Time by step", null, "steps"), ["step", "times run", "median time", "share of the total"], rows);
  }

  function incidents() {
    table(part("Incidents"), ["time (UTC)", "after evaluation", "what happened"], facts.incidents.map((i) => [i.time.slice(0, 19).replace("T", " "), count(i.after), i.text]));
  }

  function build() {
    const progress = part("Progress");
    if (!live) counts(progress);
    if (facts.evaluations) course(progress);
    if (data.constraints.length) passRates();
    if (data.explanation.length) explanation();
    if (facts.partial) partialAnswers();
    if (facts.failed > facts.partial) reasons(part("Failures", "The commonest reasons for which a simulation failed."), facts.failures);
    if (facts.incidents.length && !live) incidents();
    if (facts.strategies.length) strategies();
    if (facts.steps.length) steps();
    if (data.requires.length) add(part("Requirements", "These were known beforehand, so no design that breaks one was simulated."), "pre", data.requires.join("\n"));
    if (data.formulas.length) add(part("Formulas"), "pre", data.formulas.map(([name, text]) => `${name} = ${text}`).join("\n")).id = "formulas";
    const again = part("To repeat this run", data.remark, "repeat");
    add(again, "pre", data.command);
    add(again, "p", Object.entries(data.versions).map((pair) => pair.join(" ")).join(", "), "note");
  }

  if (fold.open) build();
  fold.addEventListener("toggle", () => {
    state.unfolded = fold.open;
    if (fold.open && fold.children.length === 1) build();
  });
}
