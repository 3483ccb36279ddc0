"use strict";

/** Which train holds which resource, and when. With a train chosen, the rows are its resources, as it takes them. */
class Occupation extends TimeChart {
  static COLOURS = ["#1d5fa8", "#ea620d", "#1b9e77", "#c51b8a", "#7b3294", "#b58900", "#00a0c0", "#a50f15", "#5f8f00", "#5c6f84"];

  constructor(element, plan) {
    super(element);
    this.plan = plan;
    const all = plan.trains.flatMap((own, train) => own.map(([resource, start, end, free]) => ({ train, resource, start, end, free })));
    const first = all.reduce((least, { start }) => Math.min(least, start), plan.last_start);
    // What is held for ever runs off the right edge.
    this.never = plan.last_start + 2 * (plan.last_start - first) + 600;
    this.all = all.map((holding) => ({ ...holding, end: holding.end ?? this.never, free: holding.free ?? this.never }));
    this.choose(null);
  }

  choose(train) {
    this.chosen = train;
    this.own = this.all.filter((holding) => holding.train === train);
    this.resources = this.own.length ? [...new Set(this.own.map(({ resource }) => resource))] : [...this.plan.resources.keys()];
    const rows = new Map(this.resources.map((resource, row) => [resource, row]));
    this.holdings = this.all.filter(({ resource }) => rows.has(resource)).map((holding) => ({ ...holding, row: rows.get(holding.resource) }));
    this.height = Math.min(this.narrow ? 600 : 860, Math.max(260, 60 + 16 * rows.size));
    this.ranges = this.home();
    this.shapes = this.outlines();
  }

  home() {
    const shown = this.own.length ? this.own : this.holdings;
    const start = shown.reduce((least, holding) => Math.min(least, holding.start), Infinity);
    const end = shown.reduce((most, holding) => Math.max(most, holding.end === this.never ? holding.start : holding.end), start);
    const margin = Math.max(60, (end - start) * (this.own.length ? 0.1 : 0.02));
    return { x: [start - margin, end + margin], y: [this.resources.length - 0.3, -0.7] };
  }

  /** The bars are shapes, so the only trace is there to give the chart its axes. */
  traces() {
    return [{ type: "scatter", x: [], y: [] }];
  }

  /** One outline for all bars of a colour. A plan can have tens of thousands, and a trace makes an element of each. */
  outlines() {
    const shapes = new Map();
    const add = (name, colour, opacity, row, start, end) => {
      if (!shapes.has(name)) shapes.set(name, { name, type: "path", path: "", fillrule: "nonzero", fillcolor: colour, opacity, line: { color: colour, width: 0.6 } });
      shapes.get(name).path += `M${start},${(row - 0.4).toFixed(1)}H${end}V${(row + 0.4).toFixed(1)}H${start}Z`;
    };
    for (const { train, row, start, end, free } of this.holdings) {
      const shade = train === this.chosen ? "chosen" : train % Occupation.COLOURS.length;
      const [colour, opacity] = shade === "chosen" ? ["#111111", 1] : [Occupation.COLOURS[shade], this.own.length ? 0.65 : 1];
      add(`held-${shade}`, colour, opacity, row, start, end);
      if (free > end) add(`released-${shade}`, colour, 0.25 * opacity, row, end, free);
    }
    return [...shapes.values()];
  }

  rowTicks() {
    const every = Math.ceil((14 * Math.abs(this.ranges.y[0] - this.ranges.y[1])) / this.size.height);
    const rows = [...this.resources.keys()].filter((row) => row % every === 0);
    const named = (row) => this.plan.resources[this.resources[row]][this.narrow ? "short" : "label"];
    return { tickvals: rows, ticktext: rows.map(named), showgrid: false };
  }

  /** Each train is named on its longest bars in view. */
  extras() {
    const { x, y } = this.ranges;
    const bars = new Map(this.own.length ? [[this.chosen, []]] : []);
    for (const { train, row, start, end } of this.holdings) {
      if (end < x[0] || start > x[1] || row < y[1] || row > y[0]) continue;
      if (!bars.has(train)) bars.set(train, []);
      bars.get(train).push([[Math.max(start, x[0]), row], [Math.min(end, x[1]), row]]);
    }
    const length = ([from, to]) => to[0] - from[0];
    const wanted = [...bars].map(([train, lines]) => ({ text: String(train), lines: lines.sort((a, b) => length(b) - length(a)), level: true }));
    return { shapes: this.shapes, annotations: this.names(wanted), showlegend: false, hovermode: false };
  }

  /** The holding nearest to the pointer, if one is within a few pixels. */
  under({ clientX, clientY }) {
    const box = this.box();
    const [across, down] = [clientX - box.left, clientY - box.top];
    if (across < 0 || across > box.width || down < 0 || down > box.height) return null;
    let [nearest, least] = [null, 8];
    for (const holding of this.holdings) {
      const [[left, top], [right, bottom]] = [this.pixel(holding.start, holding.row - 0.4), this.pixel(holding.free, holding.row + 0.4)];
      const distance = Math.hypot(Math.max(0, left - across, across - right), Math.max(0, top - down, down - bottom));
      if (distance < least) [nearest, least] = [holding, distance];
    }
    return nearest;
  }

  describe({ train, resource, start, end, free }) {
    const until = end === this.never ? "for ever" : `to ${clock(end)}` + (free > end ? `, and it is free at ${clock(free)}` : "");
    return `Train ${train} holds ${this.plan.resources[resource].name} from ${clock(start)} ${until}.`;
  }

  listen(onTrain, onText) {
    super.listen();
    const point = (event) => {
      const holding = this.under(event);
      if (holding) onText(this.describe(holding));
      return holding;
    };
    this.element.addEventListener("mousemove", point);
    // Choosing a train changes the rows, so it waits to see that the click is not half of a double one.
    let waiting;
    this.element.on("plotly_doubleclick", () => setTimeout(() => clearTimeout(waiting)));
    this.element.addEventListener("click", (event) => {
      const holding = point(event);
      clearTimeout(waiting);
      if (holding && holding.train !== this.chosen) waiting = setTimeout(() => onTrain(holding.train), 350);
    });
  }
}
