// Draws a time chart, as time_chart.py describes it, for the range in view and the width that it has.
const RIGHT = 22; // margins
const BELOW = 24;
const SYMBOL = 4; // half its width
const PAPER = { width: 960, height: 620 }; // the room on a sheet, as in print.css

const drawn = (tag, look, attributes, ...children) => svg(tag, { ...data.looks[look], ...attributes }, ...children);
const line = (look, x1, y1, x2, y2) => drawn("line", look, { x1, y1, x2, y2 });
const outline = (corners) => corners.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
const paintOf = (product) => (product === null ? data.hatching : products.get(product).paint);

function symbolAt(name, x, y, size = SYMBOL) {
  return drawn("polygon", name, { points: outline(data.symbols[name].map(([dx, dy]) => [x + size * dx, y + size * dy])) });
}

class Plot {
  constructor(element, chart, perSheet) {
    Object.assign(this, { element, chart, perSheet, figure: element.parentElement });
  }

  x(time) {
    return this.left + ((this.right - this.left) * (time - view.from)) / (view.to - view.from);
  }

  timeAt(x) {
    return clamp(view.from + ((view.to - view.from) * (x - this.left)) / (this.right - this.left), view.from, view.to);
  }

  // A chart that must shrink to fit the sheet is drawn wider, so that it still fills it.
  printedWidth() {
    return (PAPER.width / this.perSheet) * Math.max(1, (this.chart.height + 2 * BELOW) / PAPER.height);
  }

  // `targets` are the shapes with a tooltip: each has its element, its row, its times, and `tip(time)`.
  draw(width) {
    const { chart } = this;
    [this.left, this.right, this.targets] = [Math.min(chart.margin, width * 0.3), width - RIGHT, []];
    this.layer = svg("g");
    const letters = this.left < chart.margin ? Math.floor((this.left - 6) / 8.3) : Infinity;
    for (const [y, text, look] of chart.captions) {
      this.layer.append(drawn("text", look, { x: this.left - 6, y: y + 4 }, shortened(text, letters)));
    }
    const bands = chart.tracks.map((track) => this.drawTrack(track));
    if (chart.curve) this.drawCurve(chart.curve);
    this.drawBars();
    for (const [start, end, y, look] of chart.guides.filter(([start, end]) => view.covers(start, end))) {
      this.layer.append(line(look, this.x(Math.max(start, view.from)), y, this.x(Math.min(end, view.to)), y));
    }
    this.drawAxis();
    this.cursor = this.layer.appendChild(svg("line", { class: "cursor", y2: chart.height }));
    for (const [index, track] of chart.tracks.entries()) nameBands(this.layer, track, bands[index]);
    const above = 8 + drawMarks(this);
    const height = above + chart.height + BELOW;
    const size = { width, height, viewBox: `0 ${-above} ${width} ${height}` };
    this.element.replaceChildren(svg("svg", { ...size, "aria-hidden": true }, this.layer));
  }

  target(element, row, start, end, tip, more = {}) {
    this.targets.push({ element, row, start: Math.max(start, view.from), end: Math.min(end, view.to), tip, ...more });
    return this.layer.appendChild(element);
  }

  // Returns the bands in view, each with its series of [x, lower edge, upper edge].
  drawTrack(track) {
    const y = (held) => track.bottom + ((track.top - track.bottom) * held) / track.volume;
    const inView = track.bands.filter(({ extents }) => extents[0][0] < view.to && extents.at(-1)[0] > view.from);
    return inView.map((band) => {
      const extents = clipped(band.extents, view.from, view.to);
      const edges = extents.map(([time, low, high]) => [this.x(time), y(low), y(high)]);
      const points = outline([...edges, ...edges.map(([x, , top]) => [x, top]).reverse()]);
      const tip = (time) => {
        const [, low, high] = pointAt(band.extents, time) ?? [0, 0, 0];
        return `${band.tip}\nAt ${clock.text(time)} the pipe holds ${volume(high - low)} of it`;
      };
      const shape = drawn("polygon", "band", { class: "band", points, fill: paintOf(band.product) });
      this.target(shape, (track.top + track.bottom) / 2, extents[0][0], extents.at(-1)[0], tip);
      return { band, edges };
    });
  }

  drawCurve({ corners, low, high, product, goal }) {
    const { height, title } = this.chart;
    const y = (level) => (height * (high - level)) / (high - low);
    const points = clipped(corners, view.from, view.to).map(([time, level]) => [this.x(time), y(level)]);
    const area = outline([[this.left, y(0)], ...points, [this.right, y(0)]]);
    this.layer.append(drawn("polygon", "area", { points: area, fill: paintOf(product) }));
    this.layer.append(drawn("polyline", "level", { points: outline(points) }));
    if (goal && view.to === clock.length) this.layer.append(symbolAt("up", this.right + 5, y(goal) + SYMBOL));
    this.readingAt = (time) => `${title}\n${volume(pointAt(corners, time)[1])} at ${clock.text(time)}`;
  }

  drawBars() {
    const symbols = svg("g"); // over all the bars, which may overlap
    for (const [start, end, top, bottom, look, product, tip, symbol] of this.chart.bars) {
      if (!view.covers(start, end)) continue;
      const x = this.x(Math.max(start, view.from));
      const width = Math.max(1, this.x(Math.min(end, view.to)) - x);
      const fill = data.looks[look].fill ?? paintOf(product);
      const bar = drawn("rect", look, { x, y: top, width, height: bottom - top, fill });
      if (product === null) bar.setAttribute("pointer-events", "all"); // between the stripes too
      if (width < 3) bar.setAttribute("stroke-width", 0.2); // or a row of short bars is all outline
      if (tip) this.target(bar, (top + bottom) / 2, start, end, () => tip);
      else this.layer.append(bar);
      if (symbol && width >= 2 * SYMBOL) {
        symbols.append(symbolAt(symbol, x + width / 2, (top + bottom) / 2, Math.min(SYMBOL, width / 4)));
      }
    }
    this.layer.append(symbols);
  }

  drawAxis() {
    const { height } = this.chart;
    const [length, width] = [view.to - view.from, this.right - this.left];
    const step = clock.step(length, Math.max(2, width / 48));
    const [times, roomy] = [clock.roundTimes(view.from, view.to, step), (step / length) * width >= (step < DAY ? 72 : 96)];
    const labels = times.map((time) => clock.tickLabel(time, roomy));
    const isDay = (label) => clock.dated && !label.includes(":");
    if (clock.dated && times.length && !labels.some(isDay)) {
      this.layer.append(drawn("text", "time", { x: 0, y: height + 17, "text-anchor": "start" }, clock.dayLabel(times[0])));
    }
    for (const [index, time] of times.entries()) {
      const [x, label] = [this.x(time), labels[index]];
      const weight = step < DAY && isDay(label) ? "bold" : "normal";
      const inside = Math.min(x, this.right + RIGHT - 3.7 * label.length);
      this.layer.append(line("tick", x, 0, x, height + 4));
      this.layer.append(drawn("text", "time", { class: "tick", x: inside, y: height + 17, "font-weight": weight }, label));
    }
  }
}

const plots = [
  ...all("#batches .plot").map((element, index) => new Plot(element, data.batches[index], 1)),
  ...all("#levels .plot").map((element, index) => new Plot(element, data.tanks[index], 4)),
];

function drawCharts() {
  for (const plot of plots) plot.figure.hidden = !view.shows(...plot.chart.stations);
  const shown = plots.filter((plot) => isUnfolded(plot.element));
  const widths = shown.map((plot) => (view.printing ? plot.printedWidth() : plot.element.clientWidth));
  shown.forEach((plot, index) => plot.draw(Math.max(widths[index], 200)));
  for (const name of all(".range-name")) name.textContent = `, ${view.rangeName}`;
}

function moveCursors() {
  for (const name of all(".time-name")) name.textContent = clock.text(view.at);
  for (const plot of plots.filter((plot) => plot.cursor)) {
    plot.cursor.setAttribute("transform", `translate(${plot.x(view.at)})`);
    const { curve } = plot.chart;
    if (curve) plot.figure.querySelector(".reading").textContent = volume(pointAt(curve.corners, view.at)[1]);
  }
}
