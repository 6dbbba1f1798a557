// The report's tables. A gap in them links to the worst run behind it.

// On a phone only the first columns are in sight, so the score comes next to the name.
const LEADING_COLUMNS = ["controller", "pooled gap %", "against the rival"];

function addTable(id, title) {
  add(byId(id), "h3", title); // a caption would scroll sideways with the table
  return add(add(byId(id), "div", "", "scroll"), "table");
}

function addRunLink(cell, text, address) {
  Object.assign(add(cell, "a", text), { href: address, title: "Open the worst of these runs" });
}

function drawRanking({ title, headings, rows, notes, text_columns: textColumns }) {
  const element = addTable("ranking", title);
  // The headings of the groups say what each row knows.
  const shown = [...new Set([...LEADING_COLUMNS, ...headings])].filter((heading) => heading !== "knows");
  const kind = (heading) => (headings.indexOf(heading) < textColumns ? "words" : "");
  const headingRow = add(element, "tr");
  shown.forEach((heading) => add(headingRow, "th", heading, kind(heading)));
  rows.forEach((cells, line) => {
    const { name, group } = data.ranked[line];
    if (group !== data.ranked[line - 1]?.group) {
      const groupCell = Object.assign(add(add(element, "tr", "", "group"), "th"), { colSpan: shown.length });
      add(groupCell, "span", group);
    }
    const tableRow = add(element, "tr");
    const isScored = data.rows.some((row) => row.name === name);
    for (const heading of shown) {
      const text = cells[headings.indexOf(heading)];
      if (heading === "worst gap %" && isScored) addRunLink(add(tableRow, "td"), text, worstRunAddress(name));
      else add(tableRow, "td", text, kind(heading));
    }
  });
  notes.forEach((note) => add(byId("ranking"), "p", note, "aside"));
}

// Each line holds the gaps on one of the values of a run's key, which is "cycle" or "alpha".
function drawGaps(id, { title, headings, rows }, key, values) {
  const element = addTable(id, title);
  const largest = rows.flatMap((row) => row.slice(1).map(Number)).reduce((most, gap) => Math.max(most, gap), 1);
  const headingRow = add(element, "tr");
  headings.forEach((heading, column) => add(headingRow, "th", heading, column ? "" : "words"));
  rows.forEach(([label, ...gaps], line) => {
    const tableRow = add(element, "tr");
    add(tableRow, "td", label, "words");
    gaps.forEach((gap, column) => {
      const cell = add(tableRow, "td");
      addRunLink(cell, gap, worstRunAddress(headings[column + 1], (run) => run[key] === values[line]));
      const shade = Math.log1p(Math.max(Number(gap), 0)) / Math.log1p(largest);
      cell.style.background = `rgba(213, 94, 0, ${0.6 * shade})`;
    });
  });
}

function drawKey(id, { rows }) {
  for (const [term, meaning] of rows) {
    add(byId(id), "dt", term);
    add(byId(id), "dd", meaning);
  }
}
