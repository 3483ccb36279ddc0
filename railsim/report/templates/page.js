"use strict";

const railsim = (() => {
  const drawing = [];
  const config = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1f2933" };

  function data(id) {
    return JSON.parse(document.getElementById(`${id}-data`).textContent);
  }

  /** The page is not ready until this promise is kept. */
  function awaited(promise) {
    drawing.push(promise);
    return promise;
  }

  function plot(element, figure) {
    return awaited(Plotly.react(element, figure.data, { font, ...figure.layout }, { ...config, ...figure.config }));
  }

  async function finish() {
    for (const element of document.querySelectorAll("[data-figure]")) plot(element, data(element.id));
    await Promise.all(drawing);
    document.body.dataset.ready = "";
  }

  return { data, awaited, plot, finish };
})();
