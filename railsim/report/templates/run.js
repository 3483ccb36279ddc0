"use strict";

(() => {
  const byId = (id) => document.getElementById(id);
  const waits = railsim.data("waits");
  const lateRows = [...document.querySelectorAll("#late tbody tr")];
  const decisionRows = [...document.querySelectorAll("#decisions tbody tr")];
  const diagram = byId("diagram") && new Diagram(byId("diagram"), railsim.data("diagram"));
  const occupation = byId("occupation") && new Occupation(byId("occupation"), railsim.data("occupation"));
  const minutes = (seconds) => (seconds > 0 && seconds < 6 ? "<0.1" : (seconds / 60).toFixed(1));
  const picked = (list) => (list.value === "" ? null : Number(list.value));

  /** Each cell takes the class of its heading. */
  function fill(table, rows) {
    table.hidden = !rows.length;
    table.tBodies[0].replaceChildren();
    for (const row of rows) {
      const line = table.tBodies[0].insertRow();
      row.forEach((textContent, index) => Object.assign(line.insertCell(), { textContent, className: table.rows[0].cells[index].className }));
    }
  }

  function listWaits(number) {
    const row = lateRows.find((row) => Number(row.dataset.train) === number);
    for (const other of lateRows) other.classList.toggle("chosen", other === row);
    const own = waits.trains[number] ?? [];
    const name = diagram?.run.trains[number].name ?? number;
    byId("chosen").textContent = own.length ? `Every wait of ${name}` : `Train ${name} ${row ? "did not wait" : "was not late"}`;
    fill(byId("waits"), own.map(([start, seconds, station, reason]) => [clock(start), minutes(seconds), waits.words[station], waits.words[reason]]));
  }

  function listWorkings() {
    const workings = diagram.workings(diagram.journeys(), diagram.unit);
    const rows = workings.map(([train, first, last]) => {
      const call = (event) => `${diagram.run.stations[train.stations[event]].name} ${clock(train.times[event])}`;
      const [formed, , changed] = train.turns[last] ?? [];
      const verb = !changed ? "forms" : last < train.times.length - 1 ? "turns short and forms" : "swaps to";
      const then = formed === undefined ? "leaves service" : `${verb} ${diagram.run.trains[formed].name}`;
      return [train.name, call(first), call(last), minutes(Math.max(0, train.late[last])), then];
    });
    fill(byId("workings"), rows);
  }

  function followUnit(first) {
    diagram.unit = first;
    byId("unit").value = first ?? "";
    listWorkings();
  }

  function chooseTrain(number) {
    if (lateRows.length && number !== null) listWaits(number);
    if (occupation) {
      byId("train").value = number ?? "";
      occupation.choose(number);
      occupation.draw();
    } else if (diagram) {
      diagram.chosen = number;
      if (byId("unit")) followUnit(diagram.unitOf(number, [...byId("unit").options].slice(1).map(picked)));
      diagram.draw();
    }
  }

  /** A sentence names two trains at most, so any more are listed after it. */
  function sentence(text, trains) {
    const item = document.createElement("li");
    item.append(text);
    if (trains.length > 2) item.append(" ", Object.assign(document.createElement("span"), { className: "note", textContent: `(${trains.join(", ")})` }));
    return item;
  }

  function showStage(stage) {
    const [last, { marks, choices }] = [diagram.run.stages.length - 1, diagram.run.stages[stage]];
    diagram.stage = byId("stage").value = stage;
    byId("earlier").disabled = stage === 0;
    byId("later").disabled = stage === last;
    [...byId("stage-text").children].forEach((text, index) => (text.hidden = index !== stage));
    decisionRows.forEach((row, index) => row.classList.toggle("chosen", index === stage));
    if (stage < last) {
      const beliefs = marks.map((mark) => mark.text).join("; ");
      byId("stage-text").children[stage].querySelector(".believed").textContent = beliefs || "no disruption";
    }
    byId("decided").hidden = !choices.length;
    byId("decided").querySelector("h2").textContent = stage < last ? `What the plan of decision ${stage + 1} changes` : "What was decided";
    byId("decided").querySelector("ul").replaceChildren(...choices.map((number) => sentence(...diagram.run.sentences[number])));
    if (byId("unit")) listWorkings();
    return diagram.draw();
  }

  for (const row of lateRows) row.addEventListener("click", () => chooseTrain(Number(row.dataset.train)));
  byId("find")?.addEventListener("input", (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    for (const row of lateRows) row.hidden = !row.querySelector("button").textContent.toLowerCase().includes(wanted);
  });
  if (occupation) {
    railsim.awaited(occupation.draw().then(() => occupation.listen(chooseTrain, (text) => (byId("holding").textContent = text))));
    byId("train").addEventListener("change", (event) => chooseTrain(picked(event.target)));
    byId("reset").addEventListener("click", () => occupation.show(occupation.home()));
  }
  if (!diagram) return;

  railsim.awaited(showStage(diagram.stage).then(() => diagram.listen(chooseTrain)));
  byId("stage").addEventListener("input", (event) => showStage(Number(event.target.value)));
  byId("earlier").addEventListener("click", () => showStage(diagram.stage - 1));
  byId("later").addEventListener("click", () => showStage(diagram.stage + 1));
  byId("affected").addEventListener("click", () => diagram.show(diagram.home()));
  byId("whole-day").addEventListener("click", () => diagram.show(diagram.wholeDay()));
  byId("path").addEventListener("change", (event) => {
    diagram.usePath(event.target.selectedIndex);
    diagram.draw();
  });
  byId("unit")?.addEventListener("change", (event) => {
    diagram.chosen = null;
    followUnit(picked(event.target));
    diagram.ranges = diagram.unit === null ? diagram.home() : diagram.wholeDay();
    diagram.draw();
  });
  decisionRows.forEach((row, stage) =>
    row.querySelector("button").addEventListener("click", () => {
      showStage(stage);
      byId("stage").scrollIntoView();
    }),
  );
})();
