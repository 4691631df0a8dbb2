// Draws each figure from the JSON inside it. Plotly reads markup in its labels, so it is given only dates
// and numbers: every word goes to the readout, as text.
"use strict";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const LINES = {
  level: { color: colour("blue"), width: 1.5 },
  first: { color: colour("amber"), width: 1.5, dash: "dot" },
  step: { color: colour("blue"), width: 1.5, shape: "hv" },
};
const SPOTS = {
  doubted: { symbol: "circle-open", size: 14, color: colour("bad"), line: { width: 2 } },
  expected: { symbol: "diamond", size: 9, color: colour("good") },
};
const MARKS = {
  review: { row: 2, symbol: "diamond", size: 8, color: colour("violet") },
  action: { row: 1, symbol: "circle", size: 6, color: colour("soft") },
  correction: { row: 0, symbol: "triangle-up", size: 10, color: colour("amber") },
};
const FEW_POINTS = 40;

function traces(chart) {
  const lines = chart.lines.map((line) => ({
    x: line.x, y: line.y.map((y) => (y ? Number(y) : null)), line: LINES[line.style],
    mode: chart.lines[0].x.length <= FEW_POINTS ? "lines+markers" : "lines", marker: { size: 5 },
    ...(line.style in SPOTS && { mode: "markers", marker: SPOTS[line.style], cliponaxis: false }),
  }));
  const marks = Object.entries(MARKS).map(([kind, { row, ...marker }]) => {
    const x = chart.marks.filter((mark) => mark.kind === kind).map((mark) => mark.x);
    return { x, y: x.map(() => row), yaxis: "y2", mode: "markers", marker };
  });
  const bars = chart.bars ? [{
    type: "bar", x: chart.bars.x, y: chart.bars.y.map(Number), yaxis: "y2", marker: { color: "#7c9fc4" },
    width: 0.7 * 86400000,
  }] : [];
  return [...lines, ...(chart.marks.length ? marks : bars)].map((trace) => ({ ...trace, hoverinfo: "none" }));
}

function layout(chart) {
  const strip = chart.bars ? 0.3 : chart.marks.length ? 0.13 : 0;
  const grid = { gridcolor: colour("faint"), automargin: true, ticklabelstandoff: 6 };
  const few = !chart.intraday && chart.lines[0].x.length <= 8;
  return {
    margin: { l: 64, r: 28, t: 10, b: 30 }, showlegend: false, hovermode: "x", hoverdistance: 60,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("soft") },
    xaxis: {
      ...grid, type: "date", anchor: strip ? "y2" : "y", linecolor: colour("line"), showline: true,
      showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: "#8893a1",
      tickformat: chart.intraday ? "%H:%M" : few ? "%Y-%m-%d" : undefined,
      tickvals: few ? chart.lines[0].x : undefined,
    },
    yaxis: { ...grid, domain: [strip && strip + 0.05, 1], tickformat: chart.unrounded || chart.lines[0].style === "step" ? ",~f" : ",.2f", zeroline: false },
    yaxis2: chart.bars
      ? { ...grid, domain: [0, strip], ticksuffix: " bp", tickformat: ",~f", nticks: 4, zerolinecolor: colour("line"), fixedrange: true }
      : { domain: [0, strip || 0.01], range: [-0.7, 2.7], visible: false, fixedrange: true },
  };
}

function describe(chart, x) {
  const figures = [...chart.lines, ...(chart.bars ? [chart.bars] : [])].flatMap((line) => {
    const y = line.y[line.x.indexOf(x)];
    return y ? [`${line.name} ${y}`] : [];
  });
  const marks = chart.marks.filter((mark) => mark.x === x).map((mark) => mark.text);
  return [x, ...figures, ...marks].join("  ·  ");
}

async function draw(figure) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const [plot, readout] = [figure.querySelector(".chart"), figure.querySelector(".readout")];
  const hint = readout.textContent;
  // Marks of one day lie under each other, so the pointer's height picks one.
  const nearest = ({ points, event }) => {
    const height = event.clientY - plot.getBoundingClientRect().top + plot.offsetTop;
    const distance = ({ bbox }) => Math.abs((bbox.y0 + bbox.y1) / 2 - height);
    return points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
  };
  const pointed = (event) => nearest(event).data.x[nearest(event).pointIndex];
  await Plotly.newPlot(plot, traces(chart), layout(chart), { displayModeBar: false, responsive: true, showTips: false });
  plot.on("plotly_hover", (event) => {
    readout.textContent = describe(chart, pointed(event));
    readout.classList.add("pointing");
  });
  plot.on("plotly_unhover", () => {
    readout.textContent = hint;
    readout.classList.remove("pointing");
  });
  plot.on("plotly_click", (event) => {
    const x = pointed(event);
    const mark = Object.keys(MARKS)[nearest(event).curveNumber - chart.lines.length];
    const link = chart.marks.find((each) => each.kind === mark && each.x === x)?.link;
    if (link || chart.link) location.assign(link || chart.link.replace("0000-00-00", x.slice(0, 10)));
  });
  const reset = figure.querySelector("button");
  plot.on("plotly_relayout", () => { reset.hidden = plot.layout.xaxis.autorange && plot.layout.yaxis.autorange; });
  reset.addEventListener("click", () => Plotly.relayout(plot, { "xaxis.autorange": true, "yaxis.autorange": true }));
  figure.dataset.drawn = "true";
}

document.querySelectorAll("figure").forEach(draw);
