"use strict";

/** The time-distance diagram of one stage of a run: a decision, or the outcome. */
class Diagram extends TimeChart {
  static BANDS = ["diverted", "changed_track", "wrong_track"];

  constructor(element, run) {
    super(element);
    Object.assign(this, { run, stage: run.stages.length - 1, chosen: null, unit: null });
    for (const train of run.trains) train.planned = Diagram.sums(train.planned, train.planned.length);
    this.usePath(0);
  }

  /** Times come as the differences between neighbours, with trailing zeros left out. */
  static sums(differences, length) {
    let total = 0;
    return Array.from({ length }, (_, index) => (total += differences[index] ?? 0));
  }

  usePath(number) {
    this.path = this.run.paths[number];
    this.km = new Map(this.path.stations.map((station, index) => [station, this.path.km[index]]));
    this.drawn = new Set(this.path.resources);
    this.height = Math.min(900, Math.max(540, 120 + 20 * this.path.stations.length));
    this.ranges = this.home();
  }

  home() {
    return { x: [...this.path.span], y: [...this.path.stretch].reverse() };
  }

  /** How each train runs in the plan of this stage. */
  journeys() {
    const courses = Object.assign({}, ...this.run.stages.slice(0, this.stage + 1).map((stage) => stage.changes));
    return this.run.trains.map((train, number) => {
      const course = { shifts: [], bends: {}, turns: {}, slow: [], cut: [], diverted: [], wrong_track: [], changed_track: [], ...courses[number] };
      const planned = course.way ? Diagram.sums(course.way.planned, course.way.planned.length) : train.planned;
      const late = Diagram.sums(course.shifts, planned.length);
      const times = planned.map((time, event) => time + late[event]);
      const journey = { ...train, ...course, ...this.run.routes[(course.way ?? train).route], number, planned, times, late };
      return { ...journey, ...this.layOut(journey) };
    });
  }

  /** The km of each event, and which steps are drawn. A diversion off the path is drawn between its ends. */
  layOut({ stations, resources, diverted = [] }) {
    const km = stations.map((station) => this.km.get(station));
    const drawn = resources.map((resource) => this.drawn.has(resource));
    for (const first of diverted.filter((step) => !diverted.includes(step - 1))) {
      let last = first;
      while (diverted.includes(last)) last++;
      const [from, to] = [km[first], km[last]];
      if (from === undefined || to === undefined || drawn.slice(first, last).every(Boolean)) continue;
      for (let event = first; event < last; event++) {
        km[event] = from + ((to - from) * Math.ceil((event - first) / 2)) / Math.ceil((last - first) / 2);
        drawn[event] = true;
      }
    }
    return { km, drawn };
  }

  /** What a unit works, each as a train with its first and its last event. A unit has the number of its first train. */
  workings(journeys, unit) {
    const workings = [];
    for (let next = unit === null ? null : [unit, 0]; next !== null; ) {
      const [train, first] = [journeys[next[0]], next[1]];
      if (train.cancelled || train.cut.includes(first)) break;
      const last = Object.keys(train.turns).map(Number).find((event) => event > first) ?? train.times.length - 1;
      workings.push([train, first, last]);
      next = train.turns[last] ?? null;
    }
    return workings;
  }

  /** Which of these units works a train at this stage, or null. Of two, the one that is already followed. */
  unitOf(number, units) {
    const journeys = this.journeys();
    return [this.unit, ...units].find((unit) => this.workings(journeys, unit).some(([train]) => train.number === number)) ?? null;
  }

  wholeDay() {
    const journeys = this.journeys();
    const start = journeys.reduce((least, train) => Math.min(least, train.planned[0]), Infinity);
    const end = journeys.reduce((most, train) => Math.max(most, train.times.at(-1)), 0);
    const length = this.path.km.at(-1);
    return { x: [Math.max(0, start - 900), end + 900], y: [1.025 * length, -0.025 * length] };
  }

  styleOf(train, step) {
    if (train.cancelled) return "cancelled";
    if (train.cut.includes(step)) return "cut";
    if (train.slow.includes(step)) return "slow";
    if (!this.run.valid && this.run.stages[this.stage].time === null) return "planned";
    const late = Math.max(train.late[step], train.late[step + 1]);
    return this.run.grades.find(([, seconds]) => late > seconds)?.[0] ?? "punctual";
  }

  describe(train, event) {
    const twin = event % 2 ? event + 1 : event - 1;
    const edge = train.cut.includes(event) !== train.cut.includes(twin) && twin in train.times;
    const verb = train.times[twin] === train.times[event] && !edge ? "passes" : event % 2 ? "reaches" : "leaves";
    const late = train.late[event];
    const amount = Math.abs(late) < 60 ? `${Math.abs(late)} s` : `${+(Math.abs(late) / 60).toFixed(1)} min`;
    const state = late ? `${amount} ${late > 0 ? "late" : "early"}; planned ${clock(train.planned[event])}` : "on time";
    const station = this.run.stations[train.stations[event]].label;
    const run = event - (event % 2);
    const unplanned = train.diverted.includes(event) && train.diverted.includes(event - 1);
    const lines = train.cancelled ? ["cancelled"] : train.cut.includes(event) ? ["cut: not run"] : unplanned ? [] : [state];
    for (const band of Diagram.BANDS) if (train[band].includes(run)) lines.push(this.run.styles[band].label);
    if (train.turns[event]) lines.push(`Its unit forms ${this.run.trains[train.turns[event][0]].label}`);
    return [`<b>${train.label}</b> ${verb} ${station} at ${clock(train.times[event])}`, ...lines].join("<br>");
  }

  /** Add one step to a trace, continuing its line if that ended here. */
  stroke(trace, train, step, times, bends = []) {
    const [from, to] = train.km.slice(step, step + 2);
    const add = (time, km, event) => {
      trace.x.push(time);
      trace.y.push(km);
      trace.customdata.push(train.number);
      if (trace.text) trace.text.push(event === null ? `<b>${train.label}</b>` : this.describe(train, event));
    };
    if (trace.meta !== `${train.number} ${step}`) {
      add(null, null, null);
      add(times[step], from, step);
    }
    for (const [time, share] of bends) add(time, from + share * (to - from), null);
    add(times[step + 1], to, step + 1);
    trace.meta = `${train.number} ${step + 1}`;
  }

  /** Add the arc of a turn, beyond its station. */
  arc(trace, train, event, journeys) {
    const [number, departure] = train.turns[event];
    const [formed, km, { points, height }] = [journeys[number], train.km[event], this.run.arc];
    if (km === undefined) return;
    const [start, end] = [train.times[event], formed.times[departure]];
    const reach = height * (this.path.stretch[1] - this.path.stretch[0]) * (train.km[event - 1] < km ? 1 : -1);
    const text = `The unit of <b>${train.label}</b> forms <b>${formed.label}</b><br>${clock(start)} to ${clock(end)}`;
    trace.x.push(null, ...points.map(([along]) => start + along * (end - start)));
    trace.y.push(null, ...points.map(([, out]) => km + out * reach));
    trace.customdata.push(null, ...points.map(() => train.number));
    trace.text?.push(null, ...points.map(() => text));
    trace.meta = null;
  }

  traces() {
    const empty = (name, line, rest) => ({ type: "scatter", mode: "lines", name, line, x: [], y: [], customdata: [], ...rest });
    const halo = (name, opacity) => empty(name, { color: `rgba(29,95,168,${opacity})`, width: 9 }, { hoverinfo: "skip", showlegend: false });
    const traces = { unit: halo("Unit", 0.2), chosen: halo("Chosen", 0.3) };
    for (const [name, style] of Object.entries(this.run.styles)) {
      const dash = style.dashes.map((length) => `${Math.ceil(1.2 * length)}px`).join() || "solid";
      const hover = name === "planned" || Diagram.BANDS.includes(name) ? { hoverinfo: "skip" } : { hoverinfo: "text", text: [] };
      traces[name] = empty(style.label, { color: style.colour, width: 1.3 * style.width, dash }, { opacity: style.opacity, ...hover });
    }
    const journeys = (this.shown = this.journeys());
    const follow = (trace, train, step) => this.stroke(trace, train, step, train.times, train.bends[step]);
    for (const train of journeys) {
      if (train.way) {
        const { route, planned } = this.run.trains[train.number];
        const timetable = { ...train, ...this.layOut(this.run.routes[route]) };
        timetable.drawn.forEach((drawn, step) => drawn && this.stroke(traces.planned, timetable, step, planned));
      }
      train.drawn.forEach((drawn, step) => {
        if (!drawn || train.cut.includes(step) !== train.cut.includes(step + 1)) return;
        if (!train.way && (train.late[step] || train.late[step + 1])) this.stroke(traces.planned, train, step, train.planned);
        follow(traces[this.styleOf(train, step)], train, step);
        for (const band of Diagram.BANDS) if (train[band].includes(step)) follow(traces[band], train, step);
        if (train.number === this.chosen) follow(traces.chosen, train, step);
      });
      for (const [event, [, , changed]] of Object.entries(train.turns)) {
        this.arc(traces[changed ? "changed_turn" : "turn"], train, Number(event), journeys);
      }
    }
    for (const [train, first, last] of this.workings(journeys, this.unit)) {
      for (let step = first; step < last; step++) if (train.drawn[step]) follow(traces.unit, train, step);
      if (train.turns[last]) this.arc(traces.unit, train, last, journeys);
    }
    this.entries = Object.keys(this.run.styles).filter((name) => traces[name].x.length).length;
    return Object.entries(traces).map(([uid, trace]) => ({ ...trace, uid }));
  }

  /** The disruptions as known at this stage, and the moment of its decision. */
  overlays() {
    const { time, marks } = this.run.stages[this.stage];
    const overlays = { shapes: [], annotations: [] };
    for (const mark of marks.filter((mark) => mark.stations.every((station) => this.km.has(station)))) {
      const kms = mark.stations.map((station) => this.km.get(station));
      const [y0, y1 = y0] = mark.share === null ? kms : [kms[0] + mark.share * (kms[1] - kms[0])];
      const fillcolor = mark.colour + Math.round(255 * mark.shade).toString(16);
      const box = { type: "rect", fillcolor, line: { color: mark.colour, width: 1, dash: mark.kind === "closure" ? "dash" : "solid" } };
      const bar = { type: "line", opacity: 0.45, line: { color: mark.colour, width: 11 } };
      overlays.shapes.push({ ...(y0 === y1 ? bar : box), name: mark.kind, x0: mark.start, x1: mark.end, y0, y1, layer: "below" });
      const text = `${mark.one_way ? (y0 < y1 ? "↓" : "↑") : ""} ${mark.note}`.trim() || "!";
      const look = { showarrow: false, bgcolor: "white", bordercolor: mark.colour, font: { color: mark.colour } };
      overlays.annotations.push({ x: mark.start, y: (y0 + y1) / 2, text, hovertext: mark.label, xanchor: mark.note ? "right" : "auto", ...look });
    }
    if (time !== null) {
      const line = { color: "#1d5fa8", width: 2 };
      overlays.shapes.push({ type: "line", name: "now", x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line });
      const look = { showarrow: false, bgcolor: line.color, font: { color: "white" }, yanchor: "top" };
      overlays.annotations.push({ x: time, yref: "paper", y: 1, text: "past | planned", ...look });
    }
    return overlays;
  }

  /** Crowded stations get their names as the user zooms in. */
  rowTicks() {
    const gap = (13 * Math.abs(this.ranges.y[0] - this.ranges.y[1])) / this.size.height;
    const named = [];
    for (const station of [this.path.stations[0], this.path.stations.at(-1), ...this.path.stations]) {
      if (named.every((other) => Math.abs(this.km.get(other) - this.km.get(station)) >= gap)) named.push(station);
    }
    const text = (station) => this.run.stations[station][this.narrow ? "short" : "label"];
    return { tickvals: named.map((station) => this.km.get(station)), ticktext: named.map(text) };
  }

  /** The trains in view, each side of a cut by itself, with their straight pieces. Those that matter most come first. */
  toName() {
    const { x } = this.ranges;
    const height = ([from, to]) => Math.abs(to[1] - from[1]);
    const parts = this.shown.flatMap((train) => {
      const sides = [[], []];
      train.drawn.forEach((drawn, step) => {
        if (!drawn || step % 2 || train.cut.includes(step) || train.times[step] > x[1] || train.times[step + 1] < x[0]) return;
        const course = [[train.times[step], 0], ...(train.bends[step] ?? []), [train.times[step + 1], 1]];
        const points = course.map(([time, share]) => [time, train.km[step] + share * (train.km[step + 1] - train.km[step])]);
        for (let index = 1; index < points.length; index++) {
          const line = Diagram.clipped(points[index - 1], points[index], this.ranges);
          if (line) sides[Number(step > train.cut[0])].push(line);
        }
      });
      const changed = train.cancelled || [...Diagram.BANDS, "cut"].some((kind) => train[kind].length);
      const harm = train.number === this.chosen ? Number.MAX_VALUE : Math.max(Number(changed), ...train.late);
      return sides.filter((lines) => lines.length).map((lines) => ({ text: train.short, harm, lines: lines.sort((a, b) => height(b) - height(a)) }));
    });
    return parts.sort((a, b) => b.harm - a.harm);
  }

  /** The part of a line that lies within the ranges, or null. */
  static clipped(from, to, { x, y }) {
    let [first, last] = [0, 1];
    [x, y].forEach((range, axis) => {
      const shares = range.map((edge) => (edge - from[axis]) / (to[axis] - from[axis]));
      [first, last] = [Math.max(first, Math.min(...shares)), Math.min(last, Math.max(...shares))];
    });
    return first < last ? [first, last].map((share) => [0, 1].map((axis) => from[axis] + share * (to[axis] - from[axis]))) : null;
  }

  extras() {
    const { shapes, annotations } = this.overlays();
    // On a phone the legend has a line for each entry, and goes below, on room that is added for it.
    const room = this.narrow ? 19 * this.entries + 10 : 0;
    const place = this.narrow ? { y: -30 / this.size.height, yanchor: "top", font: { size: 11 } } : { orientation: "h", y: 1, yanchor: "bottom" };
    return {
      shapes,
      annotations: [...annotations, ...this.names(this.toName())],
      height: this.narrow ? Math.min(this.height, 560) + room : this.height,
      showlegend: true,
      legend: { ...place, x: 0, uirevision: "kept" },
      hovermode: "closest",
      hoverdistance: 40,
    };
  }

  listen(onTrain) {
    super.listen();
    this.element.on("plotly_click", (click) => onTrain(click.points[0].customdata));
  }
}
