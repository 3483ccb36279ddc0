"use strict";

function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${two(seconds / 3600)}:${two((seconds / 60) % 60)}` + (seconds % 60 ? `:${two(seconds % 60)}` : "");
}

/** The time-distance diagram of one stage of a run: a decision, or the outcome. */
class Diagram {
  static MARGIN = { t: 30, b: 40, r: 16 };
  static TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 10080, 40320];

  constructor(element, run) {
    Object.assign(this, { element, run, stage: run.stages.length - 1, chosen: null });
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
      const { shifts = [], slow = [], bends = {}, cancelled = false } = courses[number] ?? {};
      const late = Diagram.sums(shifts, train.planned.length);
      const times = train.planned.map((time, event) => time + late[event]);
      return { ...train, ...this.run.routes[train.route], number, times, late, slow, bends, cancelled };
    });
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
    if (train.slow.includes(step)) return "slow";
    if (!this.run.valid && this.run.stages[this.stage].time === null) return "planned";
    const late = Math.max(train.late[step], train.late[step + 1]);
    return this.run.grades.find(([, seconds]) => late > seconds)?.[0] ?? "punctual";
  }

  describe(train, event) {
    const twin = event % 2 ? event + 1 : event - 1;
    const verb = train.times[twin] === train.times[event] ? "passes" : event % 2 ? "reaches" : "leaves";
    const late = train.late[event];
    const amount = Math.abs(late) < 60 ? `${Math.abs(late)} s` : `${+(Math.abs(late) / 60).toFixed(1)} min`;
    const state = late ? `${amount} ${late > 0 ? "late" : "early"}; planned ${clock(train.planned[event])}` : "on time";
    const station = this.run.stations[train.stations[event]];
    return `<b>${train.label}</b> ${verb} ${station} at ${clock(train.times[event])}<br>${train.cancelled ? "cancelled" : state}`;
  }

  /** Add one step to a trace, continuing its line if that ended here. */
  stroke(trace, train, step, times, bends = []) {
    const [from, to] = [step, step + 1].map((event) => this.km.get(train.stations[event]));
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

  traces() {
    const empty = (name, line, rest) => ({ type: "scatter", mode: "lines", name, line, x: [], y: [], customdata: [], ...rest });
    const traces = { chosen: empty("Chosen", { color: "rgba(29,95,168,0.3)", width: 9 }, { hoverinfo: "skip", showlegend: false }) };
    for (const [name, style] of Object.entries(this.run.styles)) {
      const line = { color: style.colour, width: 1.3 * style.width, dash: style.dashed ? "5px,3px" : "solid" };
      traces[name] = empty(style.label, line, name === "planned" ? { hoverinfo: "skip" } : { hoverinfo: "text", text: [] });
    }
    for (const train of this.journeys()) {
      train.resources.forEach((resource, step) => {
        if (!this.drawn.has(resource)) return;
        if (train.late[step] || train.late[step + 1]) this.stroke(traces.planned, train, step, train.planned);
        this.stroke(traces[this.styleOf(train, step)], train, step, train.times, train.bends[step]);
        if (train.number === this.chosen) this.stroke(traces.chosen, train, step, train.times, train.bends[step]);
      });
    }
    return Object.entries(traces).map(([uid, trace]) => ({ ...trace, uid }));
  }

  /** The disruptions as known at this stage, and the moment of its decision. */
  overlays() {
    const { time, marks } = this.run.stages[this.stage];
    const overlays = { shapes: [], annotations: [] };
    for (const mark of marks.filter((mark) => mark.stations.every((station) => this.km.has(station)))) {
      const [y0, y1 = y0] = mark.stations.map((station) => this.km.get(station));
      const box = { type: "rect", fillcolor: `${mark.colour}38`, line: { color: mark.colour, width: 1 } };
      const bar = { type: "line", opacity: 0.45, line: { color: mark.colour, width: 11 } };
      overlays.shapes.push({ ...(y0 === y1 ? bar : box), name: mark.kind, x0: mark.start, x1: mark.end, y0, y1, layer: "below" });
      const text = mark.one_way ? (y0 < y1 ? "↓" : "↑") : "!";
      const look = { showarrow: false, bgcolor: "white", bordercolor: mark.colour, font: { color: mark.colour } };
      overlays.annotations.push({ x: mark.start, y: (y0 + y1) / 2, text, hovertext: mark.label, ...look });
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
