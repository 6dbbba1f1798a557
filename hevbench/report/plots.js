// The report's plots.

const legend = { orientation: "h", y: 1.02, yanchor: "bottom" };
const frame = { showline: true, linecolor: "#888", gridcolor: "#eee", zeroline: false };

// Plotly reads some HTML in labels.
const plain = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

// On a touch screen, a swipe must scroll the page and not zoom the plot under it.
const isPhone = matchMedia("(pointer: coarse), (max-width: 800px)");

function plot(id, traces, layout, subject) {
  const filename = `${data.vehicle} ${subject}`.replace(/[^\p{L}\p{N}.]+/gu, "-");
  const config = {
    responsive: true, displaylogo: false, showSendToCloud: false, toImageButtonOptions: { filename },
    displayModeBar: isPhone.matches ? false : "hover", // a narrow screen has no room for it
  };
  // The toolbar stands in the right margin, since along the top it would cover the legend.
  const shared = {
    legend, modebar: { orientation: "v" }, margin: { l: 58, r: isPhone.matches ? 10 : 36, t: 10, b: 48 },
    dragmode: isPhone.matches ? false : "zoom",
  };
  return Plotly.react(id, traces, { ...shared, ...layout }, config);
}

const runSubject = (runs) => `${runs.at(-1).row.name} ${runs[0].figures.cycle} alpha ${runs[0].figures.alpha}`;

function drawFront() {
  const axis = byId("front-wear").selectedIndex;
  const { fuel, wears: { [axis]: wear } } = data;
  const traces = data.rows.map((row, index) => {
    const front = row.fronts[byId("front-cycle").selectedIndex][axis];
    return {
      x: front.points.map(([worn]) => worn), y: front.points.map(([, used]) => used), customdata: front.alpha, name: plain(row.name),
      mode: "lines+markers", line: { color: row.colour, dash: row.dash, width: 1.5 }, marker: { symbol: row.symbol, size: 7 },
      zorder: index ? 0 : 1, // DP on top
      visible: byId("front").data?.[index].visible, // a line that the reader has hidden stays hidden
      hovertemplate: `α = %{customdata}<br>%{y:.3f} ${fuel.unit}<br>${wear.name}, ${wear.unit}: %{x:,.4~r}`,
    };
  });
  const scale = data.stack ? {} : { type: "log", dtick: "D2", minorloglabels: "complete" };
  const xaxis = { ...frame, ...scale, title: { text: `${wear.name}, ${wear.unit}` } };
  const yaxis = { ...frame, title: { text: `${fuel.name}, ${fuel.unit}` } };
  return plot("front", traces, { xaxis, yaxis, hovermode: "closest" }, `front ${byId("front-cycle").value}`);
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
  const yaxis = { ...frame, rangemode: "tozero", title: { text: "pooled gap, %" } };
  return plot("knowledge", traces, { xaxis, yaxis }, "knowledge");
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
  return plot("trace", traces, {
    xaxis: { ...frame, anchor: "y4", title: { text: "time, s" } },
    yaxis: axis("km/h", [0.82, 1]),
    yaxis2: axis("state of charge", [crowded ? 0.6 : 0.5, 0.79]),
    yaxis3: axis("battery, kW", crowded ? [0.37, 0.57] : [0.17, 0.47]),
    yaxis5: { ...axis("gear", [0.17, 0.34]), dtick: 1, visible: geared },
    yaxis4: data.stack ? axis("stack, kW", [0, 0.34]) : { ...axis("engine on", [0, 0.13]), range: [-0.6, 1.6], showticklabels: false, showgrid: false },
  }, `run ${runSubject(runs)}`);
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
  return plot("source", traces, { xaxis, yaxis: { ...frame, title: { text: "efficiency, or share of the time, %" } } }, `stack ${runSubject(runs)}`);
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
  return plot("source", traces, { xaxis, yaxis: { ...frame, title: { text: "engine torque, Nm" } } }, `engine ${runSubject(runs)}`);
}
