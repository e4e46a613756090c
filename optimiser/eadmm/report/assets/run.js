// The sections on one run, and what they share: its designs, and the reader's choices among them.
const LEADING_VARIABLES = 8; // With many variables, so many are shown until the reader asks for all.
const FEW_VARIABLES = 12; // Up to so many are always shown.

// `state` keeps what the reader chose, for a `live` page that shows the sections again. Its `nearness` comes with the insights.
function runView(data, state = {}, live = false) {
  const { facts, designs, objectives, variables } = data;
  const { answer } = facts;
  state.limits ??= [];
  state.plots ??= {};
  state.all ??= {};
  // A design that the reader chose stays in view, even once it has left the front.
  for (const kept of [state.picked, ...(state.others ?? [])]) {
    if (kept && !designs.some((d) => d.id === kept.id)) designs.push(kept);
  }
  const byId = new Map(designs.map((d) => [d.id, d]));
  const estimates = new Map([...(answer.among === "recommended" && answer.baseline ? [answer.baseline] : []), ...(facts.recommended ?? [])].map((e) => [e.id, e]));
  const redraws = [];

  const view = {
    data, state, live, byId, estimates,
    hasFront: facts.front_size > 0,
    baseline: byId.get(facts.baseline?.id),
    picked: byId.get(state.picked?.id) ?? designs[0],
    // The designs to choose among: the front, the recommended designs, or the nearest misses.
    listed: data.listed.map((id) => byId.get(id)),
    // A design's objectives: their expectations, if it has any, and otherwise what it scored.
    valuesOf: (d) => (estimates.get(d.id) ?? d).objectives,
    allowed: (d) => objectives.every((o, j) => !((o.maximise ? -1 : 1) * (view.valuesOf(d)[j] - state.limits[j]) > 0)),
    scores: (values) => objectives.flatMap((o, j) => (values[j] === null ? [] : [`${o.name} ${withUnit(values[j], o.unit)}`])),
    labels: (places) => places.map((j) => data.constraints[j].label).join(", "),
    rolesOf: (d) => [...(d === view.baseline ? ["the baseline"] : []), ...(answer.designs.find(({ id }) => id === d.id)?.roles ?? [])],

    // Draws now, and again whenever the reader's choices change, or the insights arrive.
    follow(redraw) {
      redraws.push(redraw);
      return redraw();
    },

    redraw: () => redraws.forEach((redraw) => redraw()),

    pick(id) {
      view.picked = state.picked = byId.get(id) ?? view.picked;
      view.redraw();
    },

    goTo(id) {
      view.pick(id);
      document.getElementById("design").scrollIntoView();
    },

    // A chart that is kept from one update to the next, with the reader's zoom.
    lastingPlot(parent, id, className = "plot") {
      state.plots[id] ??= Object.assign(document.createElement("div"), { id, className });
      return parent.appendChild(state.plots[id]);
    },

    // The places of the variables that score highest, in their declared order. Of a few, all are given.
    leading(score) {
      const places = [...variables.keys()];
      if (places.length <= FEW_VARIABLES) return places;
      const scores = places.map(score);
      return places.sort((a, b) => scores[b] - scores[a]).slice(0, LEADING_VARIABLES).sort((a, b) => a - b);
    },

    // Offers all variables in place of the leading ones, which `which` describes. `state.all[key]` holds the choice.
    offerAll(parent, key, which, redraw) {
      if (variables.length <= FEW_VARIABLES) return;
      const line = add(parent, "p", null, "note");
      const text = add(line, "span");
      const toggle = button(line, "", `all ${key}`, () => { state.all[key] = !state.all[key]; label(); redraw(); });
      function label() {
        text.textContent = state.all[key] ? "" : `These are the ${LEADING_VARIABLES} of the ${count(variables.length)} variables that ${which}. `;
        toggle.textContent = state.all[key] ? "Show fewer variables" : "Show all variables";
      }
      label();
    },
  };
  state.view = view;
  return view;
}

const hasPosition = (d) => !d.objectives.includes(null);
const isPartial = (d) => d.failed && d.fails.length > 0;

// Where a value lies between a variable's bounds, from 0 to 1. An inactive variable has no position.
function position(variable, value) {
  if (value === null) return null;
  if (variable.choices) return variable.choices.length > 1 ? variable.choices.indexOf(value) / (variable.choices.length - 1) : 0.5;
  const scale = variable.log ? Math.log : Number;
  return variable.high > variable.low ? (scale(value) - scale(variable.low)) / (scale(variable.high) - scale(variable.low)) : 0.5;
}

// How much some designs differ in a variable, as the standard deviation of their positions.
function variation(variable, values) {
  const positions = values.map((value) => position(variable, value) ?? 0);
  const mean = sum(positions) / positions.length;
  return Math.sqrt(sum(positions.map((p) => (p - mean) ** 2)) / positions.length);
}

// What is known of whether designs will pass again or as built. Each has a key, a heading, a value to sort by and a text.
// A `risky` design stands out, and `words` are only for where there is room.
function passingColumns({ data, state: { nearness }, estimates }) {
  if (data.facts.answer.among === "recommended") {
    const of = (d) => estimates.get(d.id);
    return [{ key: "chance", heading: data.chance_heading, value: (d) => of(d)?.pass_probability ?? null, text: (d) => chanceOf(of(d)) }];
  }
  if (!nearness) return [];
  const near = new Map(nearness.designs.map((design) => [design.id, design]));
  const value = (d) => near.get(d.id)?.pass_probability ?? null;
  const scattered = { key: "chance", heading: `passes with ${chance(nearness.scatter)} scatter`, value,
    text: (d) => (value(d) === null ? "" : chance(value(d))), risky: (d) => (value(d) ?? 1) < nearness.safe };
  // The text of a design that has a chance starts with it.
  const words = (d) => (near.get(d.id)?.text ?? "").replace(value(d) === null ? "" : /^\d+%(; )?/, "");
  const nearest = { key: "nearest", heading: "nearest to failing", value: (d) => words(d) || null, text: words, words: true };
  return [scattered, nearest].filter((c) => nearness.designs.some((d) => c.value(d) !== null));
}

function fillCell(cell, { text, risky }, design) {
  cell.textContent = text(design);
  if (risky?.(design)) cell.classList.add("change", "worse");
}

// What a reader needs to choose a design.
function showChoices(view, root) {
  const { data, listed } = view;
  showAnswer(view, root);
  if (listed.length) showFront(view, root);
  if (listed.length && data.objectives.length > 2) showManyObjectives(view, root);
  if (listed.length > 1) showTable(view, root);
  if (data.designs.length) showDesign(view, root);
  if (data.verification) {
    const title = data.tolerances ? "As built" : "On fresh seeds";
    const box = section(title, "How often each design passed when it was evaluated again, with a 95% confidence interval, and each objective's mean ± standard deviation.", root);
    table(box, ...data.verification.table);
    data.verification.sentences.forEach((sentence) => add(box, "p", sentence));
  }
  if (view.hasFront && listed.length > 2 && data.objectives.length > 1) showTrends(view, root);
}
