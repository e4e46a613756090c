// The dashboard's page on one run, and the loops that keep any page up to date.
const PAUSE = 1000;
const REST = 30; // Charts that took a second to draw are not drawn again for this many.
const LONGEST_REST = 30000; // Milliseconds. On a busy computer, drawing is slow without being dear.
const trouble = Object.assign(add(main, "p", null, "warning"), { hidden: true });

const sleep = (milliseconds) => new Promise((resolve) => { setTimeout(resolve, milliseconds); });

async function get(what, query = {}) {
  const address = new URL(`api/${what}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  return (await fetch(address)).json();
}

// A hidden tab asks for nothing.
async function keep(update, watchful) {
  for (;; await sleep(PAUSE)) {
    if (document.hidden) continue;
    try {
      await update();
      if (watchful) trouble.hidden = true;
    } catch (error) {
      Object.assign(trouble, { hidden: false, textContent: `This page is out of date, and keeps trying: ${error.message}` });
    }
  }
}

function showProgress(box, run) {
  box.replaceChildren();
  add(box, "h2", `This run is ${run.state}`);
  progressBar(box, run);
  figures(box, [
    [`${count(run.evaluations)} of ${count(run.budget)}`, "evaluations"], [count(run.feasible), "feasible"], ...failureFigures(run),
    [count(run.waiting), "waiting for a result", run.waiting],
    [run.hypervolume.toFixed(4), `hypervolume${run.bounds_fixed ? "" : ", on this run's scale"}`, run.feasible],
    [duration(run.seconds), "running time"], [duration(run.seconds_left ?? 0), "left, at this pace", run.seconds_left],
  ]);
  if (run.jobs.length) showJobs(box, run.jobs);
  if (run.jobs.length || run.capacity === null) return;
  add(box, "h3", `Workers: ${run.capacity} able to work`);
  const work = (w) => (w.designs > 1 ? `${count(w.designs)} designs, from ${w.id}` : w.designs ? `design ${w.id}` : "idle");
  table(box, ["worker", "doing", "for"], run.workers.map((w) => [w.name, work(w), duration(w.seconds)]));
}

function showJobs(box, jobs) {
  const part = Object.assign(add(box, "div"), { id: "jobs" });
  add(part, "h3", `Jobs: ${count(jobs.length)}`);
  const time = (seconds) => (seconds === null ? "" : duration(seconds));
  table(part, ["design", "job", "state", "queued", "running", "end of its log"], jobs.map((job) => [
    job.probe ? `${job.design} (probe)` : String(job.design), job.id.slice(0, 12), job.state === "running" ? `running ${job.step}` : job.state,
    time(job.queued_seconds), time(job.running_seconds), job.log,
  ]));
}

function showTrouble(box, run, showLogs) {
  box.replaceChildren();
  if (run.incidents.length) {
    table(section("Outages and other incidents", "The latest come first.", box), ["time (UTC)", "after evaluation", "what happened"],
      run.incidents.map((i) => [i.time.slice(0, 19).replace("T", " "), count(i.after), i.text]));
  }
  const list = (id, title, rows) => {
    if (!rows.length) return;
    const part = Object.assign(section(title, "Click one to see what its program printed.", box), { id });
    clickable(table(part, ["design", "reason"], rows), (i) => showLogs(rows[i][0]));
  };
  list("failures", "The latest failures", run.failures);
  list("latest-partial", "The latest partial answers", run.partial_answers);
}

function watch(name) {
  if (name !== ".") add(add(main, "p"), "a", "All runs").href = location.pathname;
  const [heading, description] = [add(main, "h1"), add(main, "p", null, "note")];
  const progress = Object.assign(add(main, "section"), { id: "progress" });
  const [choices, whatIf, lessons, diagnostics, troubles] = [0, 1, 2, 3, 4].map(() => add(main, "div"));
  const logs = Object.assign(add(main, "section"), { id: "logs", hidden: true });
  let listed = "";

  async function showLogs(design) {
    const found = Object.entries(await get(`logs/${design}`, { name }));
    logs.replaceChildren();
    logs.hidden = false;
    add(logs, "h2", `Logs of design ${design}`);
    found.forEach(([file, text]) => { add(logs, "h3", file); add(logs, "pre", text); });
    if (!found.length) add(logs, "p", "None were kept. Only a program that runs on the run's own computer, or as a job, leaves logs.", "note");
    logs.scrollIntoView();
  }

  keep(async () => {
    const run = await get("status", { name });
    if (run.error) throw new Error(run.error);
    document.title = heading.textContent = `${run.algorithm} on ${run.problem}${name === "." ? "" : `: ${name}`}`;
    description.textContent = run.description;
    showProgress(progress, run);
    if (listed !== (listed = JSON.stringify([run.incidents, run.failures, run.partial_answers]))) showTrouble(troubles, run, showLogs);
  }, true);

  const state = {};
  const offerSliders = sliders(whatIf, (design) => get("predict", { name, design: JSON.stringify(design) }));
  renew("charts", name, [choices, diagnostics], (data) => {
    const view = runView(data, state, true);
    showChoices(view, choices);
    offerSliders(view);
    showDiagnostics(view, diagnostics, { open: true });
  });
  renew("insights", name, [lessons], (data) => {
    showInsights(data, lessons);
    state.nearness = data.nearness;
    state.view?.redraw();
  });
}

// Draws some boxes again when the run has changed, but not while the reader types or chooses in one.
function renew(what, name, boxes, show) {
  let has = "";
  keep(async () => {
    const data = await get(what, { name, has });
    const focused = boxes.some((box) => box.contains(document.activeElement)) ? document.activeElement : null;
    if (!data?.version || (focused?.matches("input, select") && document.hasFocus())) return;
    has = data.version;
    for (const box of boxes) {
      box.style.minHeight = `${box.offsetHeight}px`;
      box.querySelectorAll(".plot:not([id])").forEach((plot) => Plotly.purge(plot));
      box.replaceChildren();
    }
    const started = performance.now();
    show(data);
    boxes.forEach((box) => { box.style.minHeight = ""; });
    if (focused?.dataset.key) main.querySelector(`[data-key="${focused.dataset.key}"]`)?.focus({ preventScroll: true });
    await sleep(Math.min(LONGEST_REST, REST * (performance.now() - started)));
  });
  boxes.forEach((box) => box.addEventListener("change", ({ target }) => target.blur()));
}

const watched = new URLSearchParams(location.search).get("run");
if (watched === null) keep(overview(), true); else watch(watched);
