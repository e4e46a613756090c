// The dashboard's sliders, which ask the run's models about a design that was never simulated.
const SLIDER_STEPS = 200; // The positions of a slider whose variable is continuous, or has more values.
const SLIDER_REST = 80; // Milliseconds between two questions, so that dragging leaves the processor to the run.

// Converts between a numeric variable's values and the whole positions of its slider, from 0 to `last`.
function sliderScale(variable) {
  const { levels, low, high, step, log } = variable;
  if (levels) {
    const place = (value) => levels.reduce((best, level, k) => (Math.abs(level - value) < Math.abs(levels[best] - value) ? k : best), 0);
    return { last: levels.length - 1, place, value: (k) => levels[k], nearest: (value) => levels[place(value)] };
  }
  const steps = step ? Math.round((high - low) / step) : Infinity;
  const last = high > low ? Math.min(SLIDER_STEPS, log ? Infinity : steps) : 0;
  const onStep = (value) => (step ? Number((low + step * Math.round((value - low) / step)).toPrecision(15)) : value);
  const nearest = (value) => Math.min(high, Math.max(low, onStep(value)));
  const between = (share) => (log ? low * (high / low) ** share : low + share * (high - low));
  const tidy = (value) => (step ? value : Number(formatFor([low, high, value], 5)(value)));
  return { last, nearest, place: (value) => Math.round(last * position(variable, value)), value: (k) => (k === last ? high : k ? nearest(tidy(between(k / last))) : low) };
}

// One variable's controls. `onChange` gets its new value: a number, or the place of a choice. Returns the elements.
function addSlider(parent, variable, j, start, onChange) {
  const label = Object.assign(add(parent, "label", named(variable)), { htmlFor: `slider-${j}` });
  if (variable.choices) {
    const select = Object.assign(add(parent, "select"), { id: label.htmlFor });
    variable.choices.forEach((choice) => add(select, "option", choice));
    select.selectedIndex = start;
    select.addEventListener("change", () => onChange(select.selectedIndex));
    return [label, select];
  }
  const scale = sliderScale(variable);
  const slider = Object.assign(add(parent, "input"), { id: label.htmlFor, type: "range", max: scale.last, value: scale.place(start) });
  const typed = Object.assign(add(parent, "input"), { type: "number", step: "any", ariaLabel: `value of ${variable.name}` });
  const show = (value) => { typed.value = slider.ariaValueText = Number(formatFor([variable.low, variable.high, value], 6)(value)); };
  show(start);
  slider.addEventListener("input", () => {
    const value = scale.value(slider.valueAsNumber);
    show(value);
    onChange(value);
  });
  typed.addEventListener("change", () => {
    const value = typed.value === "" ? scale.value(slider.valueAsNumber) : scale.nearest(typed.valueAsNumber);
    slider.value = scale.place(value);
    show(value);
    onChange(value);
  });
  return [label, slider, typed];
}

function showPrediction(view, box, found) {
  const { objectives, constraints, facts, chance_heading: chanceHeading } = view.data;
  box.replaceChildren();
  if (found.error) return add(box, "p", found.error, "warning");
  const baseline = facts.answer.baseline;
  const rows = table(box, ["objective", "expected", "95% interval"], objectives.map((o, j) => {
    const interval = found.objective_intervals[j];
    const exact = interval && interval[0] === interval[1];
    const format = formatFor(interval ?? []);
    return [named(o), format(found.objectives[j]), exact ? "exact" : interval?.map(format).join(" to ") ?? "unknown"];
  }));
  if (baseline) rows.forEach((row, j) => showChange(row.cells[1], objectives[j], found.objectives[j], baseline.objectives[j]));
  const chances = constraints.map(({ name, label }) => [label, found.constraint_probabilities[name]]);
  table(box, ["constraint", chanceHeading], [...chances, ["all together", found.pass_probability]].map(([label, share]) => [label, chance(share)]));
  found.warnings.forEach((warning) => add(box, "p", warning, "warning"));
  return add(box, "p", `${found.evaluated ? "This design was simulated, so its objectives are exact" : `The models know ${count(found.results)} results`}.${baseline ? " Changes are from the baseline." : ""}`, "note");
}

// Returns the function that offers the sliders for a new view of the run. No model is fitted until the reader starts.
function sliders(root, ask) {
  const box = section("What if?", "Change a design, and see what the run's models expect of it. Nothing is simulated.", root);
  Object.assign(box, { id: "what-if", hidden: true });
  const starter = button(add(box, "p"), "", "start", start);
  const columns = add(box, "div", null, "columns");
  const form = add(columns, "div", null, "sliders");
  const result = Object.assign(add(columns, "div"), { id: "prediction" });
  let view, design, controls;
  let asking = false;

  // Only one question is out at a time, so answers cannot overtake each other. The last is always of the latest design.
  async function update() {
    if (asking) return;
    asking = true;
    result.ariaBusy = "true";
    for (let asked; asked !== design; await sleep(SLIDER_REST)) {
      asked = design;
      const found = await ask(asked).catch((error) => ({ error: `The dashboard did not answer: ${error.message}` }));
      showPrediction(view, result, found);
      controls.forEach((elements, j) => elements.forEach((element) => element.classList.toggle("inactive", found.inactive?.[j] === true)));
    }
    result.ariaBusy = "false";
    asking = false;
  }

  function start() {
    const { variables } = view.data;
    design = view.picked.values.map((value, j) => (variables[j].choices ? Math.max(0, variables[j].choices.indexOf(value)) : value ?? variables[j].low));
    form.replaceChildren();
    controls = variables.map((variable, j) => addSlider(form, variable, j, design[j], (value) => {
      design = design.map((old, k) => (k === j ? value : old));
      update();
    }));
    if (!result.children.length) add(result, "p", "Fitting the models…", "note");
    update();
  }

  return (latest) => {
    view = latest;
    box.hidden = !view.picked;
    if (view.picked) view.follow(() => { starter.textContent = `Start from design ${view.picked.id}`; });
  };
}
