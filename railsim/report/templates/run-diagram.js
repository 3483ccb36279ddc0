"use strict";

function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${two(seconds / 3600)}:${two((seconds / 60) % 60)}` + (seconds % 60 ? `:${two(seconds % 60)}` : "");
}

/** The time-distance diagram of one stage of a run: a decision, or the outcome. */
class Diagram {
  static BANDS = ["diverted", "changed_track", "wrong_track"];
  static MARGIN = { t: 30, b: 40, r: 16 };
  static TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 10080, 40320];

  constructor(element, run) {
    Object.assign(this, { element, run, stage: run.stages.length - 1, chosen: null, unit: null });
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
    this.ranges = this.affected();
  }

  affected() {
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

  /** What the chosen unit works at this stage, each as a train with its first and its last event. */
  workings(journeys) {
    const workings = [];
    for (let next = this.unit; next !== null; ) {
      const [train, first] = [journeys[next[0]], next[1]];
      if (train.cancelled || train.cut.includes(first)) break;
      const last = Object.keys(train.turns).map(Number).find((event) => event > first) ?? train.times.length - 1;
      workings.push([train, first, last]);
      next = train.turns[last] ?? null;
    }
    return workings;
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
    const station = this.run.stations[train.stations[event]];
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
    const journeys = this.journeys();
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
    for (const [train, first, last] of this.workings(journeys)) {
      for (let step = first; step < last; step++) if (train.drawn[step]) follow(traces.unit, train, step);
      if (train.turns[last]) this.arc(traces.unit, train, last, journeys);
    }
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

  /** Hours pass 24, which a date axis cannot show, and crowded stations get their names as the user zooms in. */
  ticks() {
    const [start, end] = this.ranges.x;
    const room = Math.max(3, (this.element.clientWidth - 150) / 75);
    const step = 60 * (Diagram.TICK_MINUTES.find((minutes) => (end - start) / (60 * minutes) <= room) ?? (end - start));
    const times = [];
    for (let time = Math.max(0, Math.ceil(start / step) * step); time <= end; time += step) times.push(time);
    const gap = (13 * Math.abs(this.ranges.y[0] - this.ranges.y[1])) / (this.height - Diagram.MARGIN.t - Diagram.MARGIN.b);
    const [first, last] = [this.path.stations[0], this.path.stations.at(-1)];
    const named = [];
    for (const station of [first, last, ...this.path.stations]) {
      if (named.every((other) => Math.abs(this.km.get(other) - this.km.get(station)) >= gap)) named.push(station);
    }
    return {
      x: { tickvals: times, ticktext: times.map(clock) },
      y: { tickvals: named.map((station) => this.km.get(station)), ticktext: named.map((station) => this.run.stations[station]) },
    };
  }

  draw({ sameTrains = false } = {}) {
    const ticks = this.ticks();
    const axis = (name) => ({ range: [...this.ranges[name]], ...ticks[name], zeroline: false, gridcolor: "#e6eaee", automargin: true });
    const layout = {
      ...this.overlays(),
      height: this.height,
      margin: Diagram.MARGIN,
      xaxis: { ...axis("x"), type: "linear" },
      yaxis: { ...axis("y"), type: "linear" },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", uirevision: "kept" },
      hovermode: "closest",
      hoverdistance: 40,
      hoverlabel: { bgcolor: "white", font: { color: "#1f2933" } },
    };
    const config = { doubleClick: false, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]] };
    return railsim.plot(this.element, { data: sameTrains ? this.element.data : this.traces(), layout, config });
  }

  /** Call once, after the first `draw`. */
  listen(onTrain) {
    this.element.on("plotly_click", (click) => onTrain(click.points[0].customdata));
    this.element.on("plotly_doubleclick", () => this.show(this.affected()));
    this.element.on("plotly_relayout", () => {
      this.ranges = { x: [...this.element.layout.xaxis.range], y: [...this.element.layout.yaxis.range] };
      this.draw({ sameTrains: true });
    });
  }

  show(ranges) {
    this.ranges = ranges;
    return this.draw({ sameTrains: true });
  }
}
