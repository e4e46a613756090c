// The sortable table of the designs to choose among.
const ROWS_ABOVE = 6; // When the table scrolls to the picked design, so many rows stay above it.

// Each column has a key, a heading, a design's value to sort by, and that value as text.
function tableColumns(view, designs) {
  const { data, state } = view;
  const numbers = (key, heading, value, className) => {
    const format = formatFor(designs.map(value));
    return { key, heading, value, text: (d) => format(value(d)), className };
  };
  const columns = [
    { key: "id", heading: "design", value: (d) => d.id },
    ...data.objectives.map((o, j) => numbers(`objective ${j}`, named(o), (d) => view.valuesOf(d)[j], "objective")),
  ];
  const passing = passingColumns(view);
  columns.push(...passing.filter(({ words }) => !words));
  if (!view.hasFront) columns.push({ key: "fails", heading: "fails", value: (d) => view.labels(d.fails), text: (d) => view.labels(d.fails) });
  const leading = view.leading((j) => variation(data.variables[j], view.listed.map((d) => d.values[j])));
  const places = state.all.table ? [...data.variables.keys()] : leading;
  columns.push(...places.map((j) => numbers(`variable ${j}`, named(data.variables[j]), (d) => d.values[j], leading.includes(j) ? "" : "screen")));
  return [...columns, ...passing.filter(({ words }) => words).map((c) => ({ ...c, className: "words" }))];
}

// Numbers sort as numbers, and blanks come last in both directions.
function inOrder(designs, value, direction) {
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
  const filled = designs.filter((d) => value(d) !== null).sort((a, b) => direction * compare(value(a), value(b)));
  return [...filled, ...designs.filter((d) => value(d) === null)];
}

function tableTitle({ data: { facts }, hasFront, listed }) {
  if (facts.reliable) return `The ${count(facts.recommended.length)} recommended designs`;
  if (facts.recommended?.length) return "The designs that are likeliest to pass";
  return hasFront ? `The ${count(facts.front_size)} designs of the front` : `The ${listed.length} nearest misses`;
}

function tableNote({ data: { facts }, hasFront, listed }) {
  const recommended = facts.answer.among === "recommended";
  const total = recommended ? facts.recommended.length : facts.front_size;
  return [
    total > listed.length && `The table has ${listed.length} of them, evenly spread.`,
    facts.answer.better.length && "A dot marks a design that beats the baseline in every objective.",
    hasFront && `${recommended ? "recommended" : "front"}.csv has every design, with all its digits.`,
  ].filter(Boolean).join(" ");
}

function showTable(view, root) {
  const { data, state, baseline } = view;
  const title = tableTitle(view);
  const box = Object.assign(section(title, tableNote(view), root), { id: "table" });
  const frame = Object.assign(add(box, "div", null, "scroll sheet"), { tabIndex: 0, role: "region", ariaLabel: title });
  frame.dataset.key = "table";
  const designs = [...new Set([...view.listed, baseline].filter(Boolean))];
  const better = new Set(data.facts.answer.better);
  state.sort ??= { key: "objective 0", direction: data.objectives[0].maximise ? -1 : 1 };
  let columns, rows, element, nearness;

  function addRow(body, d) {
    const row = add(body, "tr", null, "choice");
    const first = Object.assign(add(row, "th"), { scope: "row" });
    button(first, d.id, `row ${d.id}`).ariaLabel = `pick design ${d.id}`;
    if (d === baseline) add(first, "span", d.failed || d.fails.length ? " baseline, fails" : " baseline", "note");
    if (better.has(d.id)) add(first, "span", " ●", "better").title = "beats the baseline in every objective";
    columns.slice(1).forEach((c) => fillCell(add(row, "td", null, c.className), c, d));
    row.classList.toggle("baseline", d === baseline);
    row.addEventListener("click", () => view.pick(d.id));
    return row;
  }

  function build() {
    frame.replaceChildren();
    element = add(frame, "table");
    columns = tableColumns(view, designs);
    const head = element.createTHead().insertRow();
    for (const { key, heading, className } of columns) {
      button(Object.assign(add(head, "th", null, className), { scope: "col" }), heading, `sort ${key}`, () => {
        state.sort = { key, direction: state.sort.key === key ? -state.sort.direction : 1 };
        sort();
        frame.scrollTop = 0;
      });
    }
    const body = element.createTBody();
    rows = new Map(designs.map((d) => [d, addRow(body, d)]));
    sort();
    remarks.replaceChildren();
    ({ nearness } = state);
    if (nearness?.sentence) add(remarks, "p", nearness.sentence, "warning");
    if (nearness) add(remarks, "p", nearness.note, "note");
  }

  function sort() {
    const by = columns.find(({ key }) => key === state.sort.key) ?? columns[1];
    const order = state.sort.direction > 0 ? "ascending" : "descending";
    columns.forEach((c, k) => { element.rows[0].cells[k].ariaSort = c === by ? order : null; });
    element.tBodies[0].append(...inOrder(designs, by.value, state.sort.direction).map((d) => rows.get(d)));
  }

  // Hides what is beyond the reader's limits, and brings the picked design into view.
  function mark() {
    if (nearness !== state.nearness) build();
    for (const [d, row] of rows) {
      row.hidden = d !== baseline && !view.allowed(d);
      row.ariaCurrent = d === view.picked ? "true" : null;
    }
    const row = rows.get(view.picked);
    if (!row) return;
    const [top, head] = [row.offsetTop - frame.scrollTop, element.tHead.offsetHeight];
    if (top < head || top + row.offsetHeight > frame.clientHeight) frame.scrollTop = row.offsetTop - head - ROWS_ABOVE * row.offsetHeight;
  }

  view.offerAll(box, "table", "vary most among them", () => { build(); mark(); });
  const remarks = add(box, "div");
  build();
  view.follow(mark);
  frame.scrollTo(state.scroll ?? {});
  frame.addEventListener("scroll", () => { state.scroll = { left: frame.scrollLeft, top: frame.scrollTop }; });
}
