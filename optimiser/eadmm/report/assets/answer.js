// The first section: what the run found, and the few designs to look at first.
function showAnswer(view, root) {
  const { facts } = view.data;
  const { answer } = facts;
  const box = Object.assign(add(root, "section"), { id: "answer" });
  const [headline, ...rest] = answer.sentences;
  add(box, "h2", headline);
  if (rest.length) add(box, "p", rest.join(" "));
  const incidents = (kind) => facts.incidents.filter((incident) => incident.kind === kind).slice(-3);
  for (const { text } of [...incidents("changed"), ...incidents("caution")]) add(box, "p", `Take care: ${text}.`, "warning");

  if (answer.designs.length) {
    const frame = add(box, "div");
    let shown;
    view.follow(() => {
      if (shown && shown.nearness === view.state.nearness) return;
      shown = { nearness: view.state.nearness };
      frame.replaceChildren();
      answerTable(view, frame);
    });
  }

  // On a live page, the progress above may be newer than the answer.
  const made = `${count(facts.evaluations)} of ${count(facts.budget)} evaluations were made, and ${count(facts.feasible)} were feasible.`;
  add(box, "p", view.live ? `This is after ${count(facts.evaluations)} evaluations.` : made, "note");
  if (facts.used_up) add(box, "p", "The space is used up: every possible design has been evaluated.", "note");
  for (const { text } of incidents("carried")) add(box, "p", text, "note").id = "carried";
}

function answerTable(view, parent) {
  const { facts: { answer }, objectives } = view.data;
  const entries = [answer.baseline, ...answer.designs.filter(({ id }) => id !== answer.baseline?.id)].filter(Boolean);
  const passing = passingColumns(view).filter(({ words }) => !words);
  const formats = objectives.map((_, j) => formatFor(entries.map((entry) => entry.objectives[j])));
  const headings = ["design", "", ...objectives.map(named), ...column(passing, "heading")];
  table(parent, headings, entries.map(() => [])).forEach((row, i) => {
    const { id, objectives: values } = entries[i];
    const design = view.byId.get(id);
    button(add(row, "td"), id, `answer ${id}`, () => view.goTo(id)).ariaLabel = `show design ${id}`;
    add(row, "td", view.rolesOf(design).join("; "));
    objectives.forEach((objective, j) => {
      const cell = add(row, "td", formats[j](values[j]), "value");
      if (answer.baseline) showChange(cell, objective, values[j], answer.baseline.objectives[j]);
    });
    passing.forEach((c) => fillCell(add(row, "td", null, "value"), c, design));
  });
}

// How an objective differs from the baseline's. A share is given only of a positive value that keeps its sign.
function showChange(cell, { maximise, unit }, value, baseline) {
  if (value === null || baseline === null || value === baseline) return;
  const size = Math.abs(value - baseline);
  const share = (100 * size) / baseline;
  const text = baseline > 0 && value >= 0 ? `${Number(share.toPrecision(share < 99 ? 2 : share < 100 ? 4 : 3))}%` : withUnit(Number(size.toPrecision(3)), unit);
  const verdict = value > baseline === maximise ? "better" : "worse";
  cell.append(" ");
  add(cell, "span", `${value > baseline ? "+" : "−"}${text}`, `change ${verdict}`).title = `${verdict} than the baseline`;
}
