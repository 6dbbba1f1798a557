// Draws the report from the JSON in the page. Names reach the page only as text.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
// On a narrow screen the toolbar would cover the legend.
const config = { responsive: true, displaylogo: false, showSendToCloud: false, displayModeBar: innerWidth > 800 && "hover" };
const legend = { orientation: "h", y: 1.02, yanchor: "bottom" };
const margin = { l: 58, r: 10, t: 10, b: 48 };
const frame = { showline: true, linecolor: "#888", gridcolor: "#eee", zeroline: false };

// Plotly reads some HTML in labels.
const plain = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const fixed = (value, digits) =>
  value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function drawTable(id, table) {
  const element = add(add(byId(id), "div", "", "scroll"), "table");
  const cells = table.rows.flatMap((row) => row.slice(1).map(Number)).filter(Number.isFinite);
  const worst = Math.log1p(cells.reduce((most, value) => Math.max(most, value), 1));
  add(element, "caption", table.title);
  [table.headings, ...table.rows].forEach((row, line) => {
    const tableRow = add(element, "tr");
    row.forEach((text, column) => {
      const cell = add(tableRow, line ? "td" : "th", text, column < table.text_columns ? "words" : "");
      if (id !== "ranking" && line && column && Number(text) > 0) {
        cell.style.background = `rgba(213, 94, 0, ${(0.6 * Math.log1p(Number(text))) / worst})`;
      }
    });
  });
  table.notes.forEach((note) => add(byId(id), "p", note, "aside"));
}

function fillChoices(id, labels, chosen, onChange) {
  labels.forEach((label) => add(byId(id), "option", String(label)));
  byId(id).selectedIndex = Math.min(chosen, labels.length - 1);
  byId(id).addEventListener("change", onChange);
}

function drawFront() {
  const axis = byId("front-wear").selectedIndex;
  const { fuel, wears: { [axis]: wear } } = data;
  const traces = data.rows.map((row, index) => {
    const front = row.fronts[byId("front-cycle").selectedIndex][axis];
    return {
      x: front.points.map(([worn]) => worn), y: front.points.map(([, used]) => used), customdata: front.alpha, name: plain(row.name),
      mode: "lines+markers", line: { color: row.colour, width: 1.5 }, zorder: index ? 0 : 1, // DP on top
      hovertemplate: `α = %{customdata}<br>%{y:.3f} ${fuel.unit}<br>${wear.name}, ${wear.unit}: %{x:,.4~r}`,
    };
  });
  const scale = data.stack ? {} : { type: "log", dtick: "D2", minorloglabels: "complete" };
  const xaxis = { ...frame, ...scale, title: { text: `${wear.name}, ${wear.unit}` } };
  const yaxis = { ...frame, title: { text: `${fuel.name}, ${fuel.unit}` } };
  return Plotly.react("front", traces, { xaxis, yaxis, legend, margin, hovermode: "closest" }, config);
}

function drawKnowledge({ levels, series }) {
  byId("knowing").hidden = false;
  const side = ([place, gap]) => (Object.values(series).flat().some(([at, less]) => at === place && less < gap) ? "top" : "bottom");
  const traces = Object.entries(series).map(([name, points], other) => ({
    name, x: points.map(([place]) => place), y: points.map(([, gap]) => gap), text: points.map(([, , row]) => plain(row)),
    mode: "markers+text", textposition: points.map((point) => `${side(point)} center`),
    marker: { color: other ? "#D55E00" : "#333", size: 9 }, cliponaxis: false, hovertemplate: "%{text}: %{y:.2f}%<extra></extra>",
  }));
  const xaxis = {
    ...frame, tickvals: levels.map((_, place) => place), ticktext: levels, range: [-0.5, levels.length - 0.5],
    title: { text: "road known ahead" },
  };
  const yaxis = { ...frame, type: "log", dtick: "D2", minorloglabels: "complete", title: { text: "pooled gap, %" } };
  return Plotly.react("knowledge", traces, { xaxis, yaxis, legend, margin }, config);
}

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

function drawTraces(runs, speeds, stride) {
  const line = { dx: stride, x0: 1, mode: "lines" };
  const traces = [{ ...line, y: speeds, name: "speed", line: { color: "#777", width: 1 }, showlegend: false }];
  runs.forEach(({ row, series }, index) => {
    const own = { ...line, name: plain(row.name), legendgroup: String(index), line: { color: row.colour, width: 1.2 } };
    traces.push(
      { ...own, y: series.soc, yaxis: "y2" },
      { ...own, y: series.battery_w.map((watts) => watts / 1000), yaxis: "y3", showlegend: false, opacity: 0.75 },
      data.stack ? { ...own, y: series.stack_w.map((watts) => watts / 1000), yaxis: "y4", showlegend: false, opacity: 0.75 } : {
        ...own, y: series.engine_rad_s.map((speed) => (speed > 0 ? index : null)), yaxis: "y4", showlegend: false,
        line: { color: row.colour, width: 14, simplify: false }, hoverinfo: "skip",
      },
    );
    if (series.gear) traces.push({ ...own, y: series.gear, yaxis: "y5", showlegend: false, line: { ...own.line, shape: "hv" } });
  });
  const axis = (text, domain) => ({ ...frame, title: { text }, domain });
  const geared = "gear" in data.units;
  const crowded = geared || data.stack;
  return Plotly.react("trace", traces, {
    xaxis: { ...frame, anchor: "y4", title: { text: "time, s" } },
    yaxis: axis("km/h", [0.82, 1]),
    yaxis2: axis("SOC", [crowded ? 0.6 : 0.5, 0.79]),
    yaxis3: axis("battery, kW", crowded ? [0.37, 0.57] : [0.17, 0.47]),
    yaxis5: { ...axis("gear", [0.17, 0.34]), dtick: 1, visible: geared },
    yaxis4: data.stack ? axis("stack, kW", [0, 0.34]) : { ...axis("engine on", [0, 0.13]), range: [-0.6, 1.6], showticklabels: false, showgrid: false },
    legend, margin,
  }, config);
}

function drawStack(runs) {
  const { kw, percent } = data.stack;
  const xbins = { start: -0.05, size: kw.at(-1) / 40 };
  const traces = [
    { x: kw, y: percent, mode: "lines", line: { color: "#555" }, name: "efficiency" },
    ...runs.map(({ row, series }) => ({
      type: "histogram", histnorm: "percent", x: series.stack_w.map((watts) => watts / 1000), xbins,
      name: plain(row.name), marker: { color: row.colour }, opacity: 0.75,
    })),
  ];
  const xaxis = { ...frame, title: { text: "the stack's net power, kW" } };
  return Plotly.react("source", traces, { xaxis, yaxis: { ...frame, title: { text: "efficiency, or share of the time, %" } }, legend, margin }, config);
}

function drawEngine(runs) {
  const { rpm, torque, percent, peak, limit } = data.engine;
  const traces = [
    {
      type: "contour", x: rpm, y: torque, z: percent, showscale: false, hovertemplate: "%{z:.1f}%<extra></extra>",
      colorscale: [[0, "#ffffff"], [1, "#cfe6d8"]], line: { color: "#9a9a9a" },
      contours: { start: Math.floor(peak) - 14, end: Math.floor(peak), size: 2, showlabels: true },
    },
    { x: rpm, y: limit, mode: "lines", line: { color: "#555" }, showlegend: false, name: "full load" },
    ...runs.map(({ row, series }) => ({
      x: series.engine_rad_s.filter((speed) => speed > 0).map((speed) => (speed * 30) / Math.PI),
      y: series.engine_nm.filter((_, second) => series.engine_rad_s[second] > 0),
      name: plain(row.name), mode: "markers", marker: { color: row.colour, size: 5, opacity: 0.55 },
    })),
  ];
  const xaxis = { ...frame, title: { text: "engine speed, rpm (contours: efficiency, %)" } };
  return Plotly.react("source", traces, { xaxis, yaxis: { ...frame, title: { text: "engine torque, Nm" } }, legend, margin }, config);
}

let latestRequest = 0;

async function drawRun() {
  const request = ++latestRequest;
  const [chosen, cycle, alpha] = ["run-row", "run-cycle", "run-alpha"].map((id) => byId(id).selectedIndex);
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
  for (const { row, figures } of runs.reverse()) {
    add(
      byId("run-figures"), "div",
      `${row.name}: gap ${fixed(figures.gap_percent, 2)}%, ${fixed(figures[data.fuel.figure], 3)} ${data.fuel.unit}, ` +
        (data.plugIn ? `${fixed(figures.kwh_per_100km, 2)} kWh/100 km, ` : "") +
        `battery life ${fixed(figures.life_km, 0)} km, end SOC ${fixed(figures.soc_end, 3)}, ` +
        (data.stack ? `stack life ${fixed(figures.stack_life_h, 0)} h` : `${figures.engine_starts} starts`) +
        (Number.isInteger(figures.shifts) ? `, ${figures.shifts} shifts` : ""),
    );
  }
}

function showClickedRun({ points: [point] }) {
  const cycle = data.cycles.indexOf(data.fronts[byId("front-cycle").selectedIndex]);
  byId("run-row").selectedIndex = point.curveNumber;
  byId("run-alpha").selectedIndex = data.alphas.indexOf(point.customdata);
  if (cycle >= 0) byId("run-cycle").selectedIndex = cycle;
  drawRun().then(() => byId("run-row").scrollIntoView({ behavior: "smooth" }));
}

document.title = byId("title").textContent = data.title;
byId("provenance").textContent = data.provenance;
Object.entries(data.tables).forEach(([id, table]) => drawTable(id, table));
if (data.knowledge) drawKnowledge(data.knowledge);
document.querySelectorAll(data.stack ? ".petrol" : ".hydrogen").forEach((element) => element.remove());
if (data.rows.length) {
  fillChoices("front-wear", data.wears.map((wear) => wear.name), 0, drawFront);
  byId("front-wear").parentElement.hidden = data.wears.length === 1;
  fillChoices("front-cycle", data.fronts, 0, drawFront);
  fillChoices("run-row", data.rows.map((row) => row.name), data.rows.length - 1, drawRun);
  fillChoices("run-cycle", data.cycles, 0, drawRun);
  fillChoices("run-alpha", data.alphas, (data.alphas.length - 1) >> 1, drawRun);
  drawFront().then((plot) => plot.on("plotly_click", showClickedRun));
  drawRun();
}
