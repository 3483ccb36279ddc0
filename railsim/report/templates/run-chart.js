"use strict";

function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${two(seconds / 3600)}:${two((seconds / 60) % 60)}` + (seconds % 60 ? `:${two(seconds % 60)}` : "");
}

/**
 * A chart with time across it, whose ticks and names follow the zoom. A subclass sets `ranges` and `height`, and gives
 * `home()`, the ranges to go back to; `traces()`; `rowTicks()`; and `extras()`, the rest of the layout.
 */
class TimeChart {
  static TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 10080, 40320];

  constructor(element) {
    this.element = element;
    this.size = { width: element.clientWidth, height: 500 };
  }

  get narrow() {
    return this.element.clientWidth < 600;
  }

  /** Where the plotting area is on the screen. */
  box() {
    return this.element.querySelector(".nsewdrag").getBoundingClientRect();
  }

  /** Pixels from the top left corner of the plotting area. */
  pixel(time, row) {
    const { x, y } = this.ranges;
    return [(this.size.width * (time - x[0])) / (x[1] - x[0]), (this.size.height * (row - y[1])) / (y[0] - y[1])];
  }

  /** Hours pass 24, which a date axis cannot show. */
  timeTicks() {
    const [start, end] = this.ranges.x;
    const room = Math.max(3, this.size.width / (this.narrow ? 55 : 75));
    const step = 60 * (TimeChart.TICK_MINUTES.find((minutes) => (end - start) / (60 * minutes) <= room) ?? Math.ceil((end - start) / 60 / room));
    const times = [];
    for (let time = Math.max(0, Math.ceil(start / step) * step); time <= end; time += step) times.push(time);
    return { tickvals: times, ticktext: times.map(clock), tickangle: 0 };
  }

  async plot(data) {
    const axis = (name, ticks) => ({ type: "linear", range: [...this.ranges[name]], ...ticks, zeroline: false, gridcolor: "#e6eaee", automargin: true });
    const layout = {
      height: this.height,
      margin: { t: 30, b: 30, l: 20, r: 16 },
      xaxis: axis("x", this.timeTicks()),
      yaxis: axis("y", { ...this.rowTicks(), tickfont: { size: this.narrow ? 10 : 12 } }),
      // A finger scrolls the page, until a button above the chart says otherwise.
      dragmode: this.element.layout?.dragmode ?? (matchMedia("(pointer: coarse)").matches ? false : "zoom"),
      hoverlabel: { bgcolor: "white", font: { color: "#1f2933" } },
      ...this.extras(),
    };
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]];
    const config = { doubleClick: false, showTips: false, modeBarButtons, displayModeBar: this.narrow || "hover" };
    await railsim.plot(this.element, { data, layout, config });
  }

  /** Ticks and names need the size of the plotting area, which is known only once it is drawn. */
  async draw({ sameTrains = false } = {}) {
    await this.plot(sameTrains ? this.element.data : this.traces());
    const { width, height } = this.box();
    if (Math.abs(width - this.size.width) + Math.abs(height - this.size.height) < 3) return;
    this.size = { width, height };
    await this.plot(this.element.data);
  }

  /** Call once, after the first `draw`. */
  listen() {
    this.element.on("plotly_doubleclick", () => this.show(this.home()));
    this.element.on("plotly_relayout", () => this.show({ x: [...this.element.layout.xaxis.range], y: [...this.element.layout.yaxis.range] }));
  }

  show(ranges) {
    this.ranges = ranges;
    return this.draw({ sameTrains: true });
  }

  /** Annotations for the names that have room. Each is tried along its `lines`, pairs of points, until one is free. */
  names(wanted) {
    const [taken, annotations] = [[], []];
    const most = this.narrow ? 25 : 60;
    for (const { text, lines, level = false } of wanted) {
      if (annotations.length === most) break;
      const length = 6.5 * text.replace(/&#?\w+;/g, "&").replace(/[\u2e80-\uffef]/g, "xx").length + 4;
      const spots = [0.3, 0.7, 0.5].flatMap((share) => lines.slice(0, 12).map((line) => [share, ...line]));
      for (const [share, from, to] of spots) {
        const [x, y] = [0, 1].map((index) => from[index] + share * (to[index] - from[index]));
        const [[left, top], [right, bottom], [across, down]] = [this.pixel(...from), this.pixel(...to), this.pixel(x, y)];
        const angle = level ? 0 : Math.atan2(bottom - top, right - left);
        const [cos, sin] = [Math.abs(Math.cos(angle)), Math.abs(Math.sin(angle))];
        const own = { across, down, width: length * cos + 14 * sin, height: length * sin + 14 * cos };
        const inside = Math.min(across, this.size.width - across) >= own.width / 2 && Math.min(down, this.size.height - down) >= own.height / 2;
        const covers = (other) => 2 * Math.abs(other.across - across) < other.width + own.width && 2 * Math.abs(other.down - down) < other.height + own.height;
        if (!inside || taken.some(covers)) continue;
        taken.push(own);
        const look = { showarrow: false, font: { size: 10 }, bgcolor: `rgba(255,255,255,${level ? 1 : 0.8})`, borderpad: 0 };
        annotations.push({ name: "train", x, y, text, textangle: (angle * 180) / Math.PI, ...look });
        break;
      }
    }
    return annotations;
  }
}
