// The report's data, and what its other scripts share. Names reach the page only as text.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const fixed = (value, digits) =>
  value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// A run's address is its controller, cycle and α, each as a place in its menu.
const runAddress = (row, cycle, alpha) => `#run-${row}-${cycle}-${alpha}`;

// The address of the largest gap, over all seeds, among the runs of a controller that are wanted.
function worstRunAddress(name, isWanted = () => true) {
  const row = data.rows.findIndex((each) => each.name === name);
  const worstGap = (run) => Math.max(...run.gaps_percent);
  const worst = data.rows[row].runs.filter(isWanted).reduce((one, other) => (worstGap(other) > worstGap(one) ? other : one));
  return runAddress(row, data.cycles.indexOf(worst.cycle), data.alphas.indexOf(worst.alpha));
}
