// Fills the page, and shows the run that the page's address names. The menus follow the address,
// so the browser's Back and Forward keep the menus and the plots on the same run.

const RUN_MENUS = ["run-row", "run-cycle", "run-alpha"];

async function unpack(sketch, units) {
  const bytes = Uint8Array.from(atob(sketch), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const steps = new Int16Array(await new Response(stream).arrayBuffer());
  const length = steps.length / Object.keys(units).length;
  return Object.fromEntries(
    Object.entries(units).map(([name, unit], index) => {
      let sum = 0;
      return [name, Array.from(steps.subarray(index * length, (index + 1) * length), (step) => (sum += step) * unit)];
    }),
  );
}

function runInWords(name, run) {
  const percent = (soc) => `${fixed(100 * soc, 1)}%`;
  const sentences = [
    `${name} has a gap of ${fixed(run.gaps_percent[0], 2)}%. It uses ${fixed(run[data.fuel.figure], 3)} ${data.fuel.unit}` +
      `${data.plugIn ? ` and ${fixed(run.kwh_per_100km, 2)} kWh/100 km` : ""}.`,
    run.life_km === null ? "" : `At this rate the battery lasts ${fixed(run.life_km, 0)} km.`,
    data.stack ? `The stack lasts ${fixed(run.stack_life_h, 0)} h.` : `Engine starts: ${run.engine_starts}.`,
    Number.isInteger(run.shifts) ? `Gear shifts: ${run.shifts}.` : "",
    `The state of charge goes from ${percent(run.soc_start)} to ${percent(run.soc_end)}` +
      `${run.charge_sustaining === false ? ", so the run is off balance" : ""}.`,
  ];
  const [drivenG, correctedG] = [fixed(run.raw_fuel_g, 1), fixed(run.fuel_g, 1)];
  if (drivenG !== correctedG) {
    sentences.push(
      `So that runs can be compared, its ${data.fuel.name} and wear are corrected to what they would be had it ended at ` +
        `${percent(run.reference_soc ?? run.soc_start)}: the ${drivenG} g of ${data.fuel.name} that it used count as ${correctedG} g.`,
    );
    if (!data.plugIn && name !== data.rows[0].name) {
      sentences.push(`Its gap is measured against the best plan that also ends at ${percent(run.soc_end)}, which is not drawn.`);
    }
  }
  if (run.falls_short) sentences.push(`It falls ${fixed(run.shortfall_kj, 0)} kJ short of what the driver asked for.`);
  if (run.gaps_percent.length > 1) {
    sentences.push(`This is the first seed. The gaps of all seeds are ${run.gaps_percent.map((gap) => `${fixed(gap, 2)}%`).join(", ")}.`);
  }
  return sentences.filter(Boolean).join(" ");
}

let latestRequest = 0;

async function drawRun() {
  const request = ++latestRequest;
  const [chosen, cycle, alpha] = RUN_MENUS.map((id) => byId(id).selectedIndex);
  const runs = await Promise.all(
    [...new Set([0, chosen])].map(async (index) => {
      const row = data.rows[index];
      const at = row.runs.findIndex((run) => run.cycle === data.cycles[cycle] && run.alpha === data.alphas[alpha]);
      return { row, figures: row.runs[at], series: await unpack(row.sketches[at], data.units) };
    }),
  );
  const { speeds } = await unpack(data.speeds[cycle], { speeds: 1 });
  if (request !== latestRequest) return;
  await Promise.all([drawTraces(runs, speeds, data.strides[cycle]), (data.stack ? drawStack : drawEngine)(runs)]);
  byId("run-figures").replaceChildren();
  runs.reverse().forEach(({ row, figures }) => add(byId("run-figures"), "p", runInWords(row.name, figures)));
}

const isRunAddress = () => /^#run-\d+-\d+-\d+$/.test(location.hash);

function showAddressedRun() {
  const first = [data.rows.length - 1, 0, (data.alphas.length - 1) >> 1];
  const places = isRunAddress() ? location.hash.split("-").slice(1).map(Number) : first;
  RUN_MENUS.forEach((id, menu) => (byId(id).selectedIndex = Math.min(places[menu], byId(id).length - 1)));
  return drawRun();
}

function showChosenRun() {
  history.replaceState(null, "", runAddress(...RUN_MENUS.map((id) => byId(id).selectedIndex)));
  drawRun();
}

function openRun(address) {
  location.hash = address;
  byId("one-run").scrollIntoView();
}

// A point on the front of all cycles stands for one run on each, of which the worst is opened.
function openClickedPoint({ points: [point] }) {
  const front = data.fronts[byId("front-cycle").selectedIndex];
  const isOfAllCycles = !data.cycles.includes(front);
  const isWanted = (run) => run.alpha === point.customdata && (isOfAllCycles || run.cycle === front);
  openRun(worstRunAddress(data.rows[point.curveNumber].name, isWanted));
}

function openClickedLink(event) {
  if (!event.target.matches("a[href^='#run-']")) return;
  event.preventDefault();
  openRun(event.target.hash);
}

function fillMenu(id, labels, onChange) {
  labels.forEach((label) => add(byId(id), "option", String(label)));
  byId(id).addEventListener("change", onChange);
}

function drawPlots() {
  if (data.knowledge) drawKnowledge(data.knowledge);
  return Promise.all([drawFront(), showAddressedRun()]);
}

document.title = byId("title").textContent = data.title;
byId("provenance").textContent = data.provenance;
document.querySelectorAll(data.stack ? ".petrol" : ".hydrogen").forEach((element) => element.remove());

const { verdicts } = data.tables.ranking;
verdicts.forEach((verdict) => add(byId("verdicts"), "p", verdict));
if (!verdicts.length) add(byId("verdicts"), "p", "This board has only classical controllers, and no agent to judge.");
drawRanking(data.tables.ranking);
drawKey("columns", data.tables.columns);
drawKey("controllers", data.tables.controllers);
drawKey("cycles", data.tables.cycles);
drawGaps("by-cycle", data.tables["by-cycle"], "cycle", data.cycles);
drawGaps("by-alpha", data.tables["by-alpha"], "alpha", data.alphas);

if (data.rows.length) {
  fillMenu("front-wear", data.wears.map((wear) => wear.name), drawFront);
  byId("front-wear").parentElement.hidden = data.wears.length === 1;
  fillMenu("front-cycle", data.fronts, drawFront);
  fillMenu("run-row", data.rows.map((row) => row.name), showChosenRun);
  fillMenu("run-cycle", data.cycles, showChosenRun);
  fillMenu("run-alpha", data.alphas, showChosenRun);
  addEventListener("hashchange", showAddressedRun);
  addEventListener("click", openClickedLink);
  isPhone.addEventListener("change", drawPlots);
  drawPlots().then(([front]) => {
    front.on("plotly_click", openClickedPoint);
    if (isRunAddress()) byId("one-run").scrollIntoView();
  });
}
