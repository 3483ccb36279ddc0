"use strict";

const railsim = (() => {
  const drawing = [];
  const config = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1f2933" };

  function data(id) {
    return JSON.parse(document.getElementById(`${id}-data`).textContent);
  }

  function plot(element, figure) {
    const drawn = Plotly.react(element, figure.data, { font, ...figure.layout }, { ...config, ...figure.config });
    drawing.push(drawn);
    return drawn;
  }

  async function finish() {
    for (const element of document.querySelectorAll("[data-figure]")) plot(element, data(element.id));
    await Promise.all(drawing);
    document.body.dataset.ready = "";
  }

  return { data, plot, finish };
})();
