"use strict";

(() => {
  const byId = (id) => document.getElementById(id);
  const waits = railsim.data("waits");
  const lateRows = [...document.querySelectorAll("#late tbody tr")];
  const decisionRows = [...document.querySelectorAll("#decisions tbody tr")];
  const diagram = byId("diagram") && new Diagram(byId("diagram"), railsim.data("diagram"));

  function listWaits(number) {
    const row = lateRows.find((row) => Number(row.dataset.train) === number);
    for (const other of lateRows) other.classList.toggle("chosen", other === row);
    const own = waits.trains[number] ?? [];
    const name = row ? row.cells[0].textContent : diagram.run.trains[number].name;
    byId("chosen").textContent = own.length ? `Every wait of ${name}` : `Train ${name} ${row ? "did not wait" : "was not late"}`;
    byId("waits").hidden = !own.length;
    const body = byId("waits").tBodies[0];
    body.replaceChildren();
    for (const [start, seconds, station, reason] of own) {
      const line = body.insertRow();
      const minutes = seconds < 6 ? "<0.1" : (seconds / 60).toFixed(1);
      for (const text of [clock(start), minutes, waits.words[station], waits.words[reason]]) line.insertCell().textContent = text;
      line.cells[1].className = "number";
    }
  }

  function chooseTrain(number) {
    if (lateRows.length) listWaits(number);
    if (!diagram) return;
    diagram.chosen = number;
    diagram.draw();
  }

  function showStage(stage) {
    const last = diagram.run.stages.length - 1;
    diagram.stage = byId("stage").value = stage;
    byId("earlier").disabled = stage === 0;
    byId("later").disabled = stage === last;
    [...byId("stage-text").children].forEach((text, index) => (text.hidden = index !== stage));
    decisionRows.forEach((row, index) => row.classList.toggle("chosen", index === stage));
    if (stage < last) {
      const beliefs = diagram.run.stages[stage].marks.map((mark) => mark.text).join("; ");
      byId("stage-text").children[stage].querySelector(".believed").textContent = beliefs || "no disruption";
    }
    return diagram.draw();
  }

  for (const row of lateRows) row.addEventListener("click", () => chooseTrain(Number(row.dataset.train)));
  byId("find")?.addEventListener("input", (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    for (const row of lateRows) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
  });
  if (!diagram) return;

  showStage(diagram.stage).then(() => diagram.listen(chooseTrain));
  byId("stage").addEventListener("input", (event) => showStage(Number(event.target.value)));
  byId("earlier").addEventListener("click", () => showStage(diagram.stage - 1));
  byId("later").addEventListener("click", () => showStage(diagram.stage + 1));
  byId("affected").addEventListener("click", () => diagram.show(diagram.affected()));
  byId("whole-day").addEventListener("click", () => diagram.show(diagram.wholeDay()));
  byId("path").addEventListener("change", (event) => {
    diagram.usePath(event.target.selectedIndex);
    diagram.draw();
  });
  decisionRows.forEach((row, stage) =>
    row.querySelector("button").addEventListener("click", () => {
      showStage(stage);
      byId("stage").scrollIntoView();
    }),
  );
})();
