"use strict";
// Draws each plot from the JSON that follows it.
const touch = matchMedia("(pointer: coarse)").matches;
const axis = { automargin: true, gridcolor: "#e6eaee", linecolor: "#b8c0c8", zerolinecolor: "#b8c0c8", title: { standoff: 8 } };
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#17212b" },
    colorway: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a949e"],
    margin: { l: 48, r: 12, t: 28, b: 40 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
    // A finger on a plot should scroll the page.
    dragmode: touch ? false : "zoom",
    xaxis: axis,
    yaxis: axis,
  },
};
const config = {
  responsive: true,
  displaylogo: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
for (const element of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(element.nextElementSibling.textContent);
  if (layout.height) element.style.height = `${layout.height}px`;
  Plotly.newPlot(element, data, { template, ...layout }, config);
}
