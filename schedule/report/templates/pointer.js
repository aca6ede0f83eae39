// What a mouse, a finger and the keys do on a chart: tooltips, setting the time, and dragging out a range.
const LEAST_DRAG = 8;
const tooltip = byId("tooltip");

function showTip(text, x, y, element) {
  hideTip();
  element?.classList.add("pointed");
  tooltip.textContent = text;
  tooltip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  tooltip.style.left = `${clamp(x - width / 2, 8, document.documentElement.clientWidth - width - 8)}px`;
  tooltip.style.top = `${y - height - 18 < 0 ? y + 24 : y - height - 18}px`;
}

function hideTip() {
  tooltip.hidden = true;
  for (const element of all(".pointed")) element.classList.remove("pointed");
}

class Pointer {
  constructor(plot) {
    this.plot = plot;
    const label = `${plot.chart.title}. The arrow keys read the chart`;
    filled(plot.element, { tabindex: 0, role: "application", "aria-label": label }, []);
    for (const type of ["pointerdown", "pointermove", "pointerup", "pointercancel", "pointerleave", "keydown", "blur"]) {
      plot.element.addEventListener(type, (event) => this[type](event));
    }
  }

  // To a round time, as fine as the pixels allow.
  timeOf(event) {
    const { plot } = this;
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.layer.getScreenCTM().inverse());
    const [time, step] = [plot.timeAt(x), clock.step(view.to - view.from, (plot.right - plot.left) / 1.2)];
    const wall = clock.wall(time);
    return clamp(time + Math.round(wall / step) * step - wall, view.from, view.to);
  }

  targetOf(event) {
    const element = event.target.closest(".mark") ?? event.target;
    return this.plot.targets.find((target) => target.element === element);
  }

  tell(event, target) {
    const time = this.timeOf(event);
    const text = target ? target.tip(clamp(time, target.start, target.end)) : this.plot.readingAt?.(time);
    if (text) showTip(text, event.clientX, event.clientY, target?.element);
    else hideTip();
  }

  pointerdown(event) {
    if (event.button || !event.isPrimary) return this.pointercancel();
    this.press = { x: event.clientX, time: this.timeOf(event), target: this.targetOf(event) };
    this.plot.element.setPointerCapture(event.pointerId);
  }

  pointermove(event) {
    const { plot, press } = this;
    if (!press) return this.tell(event, this.targetOf(event));
    if (!press.selection && Math.abs(event.clientX - press.x) < LEAST_DRAG) return;
    press.selection ??= plot.layer.appendChild(svg("rect", { class: "selection", height: plot.chart.height }));
    const [from, to] = [press.time, this.timeOf(event)].sort((a, b) => a - b);
    press.range = from < to && { from, to };
    filled(press.selection, { x: plot.x(from), width: plot.x(to) - plot.x(from) }, []);
    showTip(`${clock.text(from)} to ${clock.text(to)}`, event.clientX, event.clientY);
  }

  pointerup(event) {
    const { press } = this;
    this.pointercancel();
    if (!press) return;
    if (press.range) return choose(press.range);
    if (press.target?.follow) return press.target.follow();
    choose({ at: press.time });
    this.tell(event, press.target);
  }

  pointercancel() {
    this.press?.selection?.remove();
    this.press = null;
    hideTip();
  }

  // A finger leaves as soon as it is lifted, and its tooltip has yet to be read.
  pointerleave(event) {
    if (event.pointerType !== "touch") hideTip();
  }

  blur() {
    if (!tooltip.hidden && !document.querySelector(".plot:hover")) hideTip();
  }

  keydown(event) {
    const { plot } = this;
    if (!plot.targets.includes(this.current)) this.current = null;
    if (event.key === "Escape") return this.pointercancel();
    if (event.key === "Enter" && this.current?.follow) {
      event.preventDefault();
      return this.current.follow();
    }
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!move || event.altKey || (plot.readingAt && move[1])) return;
    event.preventDefault();
    if (plot.readingAt) choose({ at: nextStop(move[0]) });
    else this.current = this.neighbour(...move);
    const { current } = this;
    const box = (plot.readingAt ? plot.cursor : current.element).getBoundingClientRect();
    const text = plot.readingAt?.(view.at) ?? current.tip(clamp(view.at, current.start, current.end));
    showTip(text, box.x + box.width / 2, clamp(box.y + 12, 0, innerHeight), current?.element);
  }

  // The next shape in its row, or the nearest in time in the next row.
  neighbour(across, down) {
    const { current, plot } = this;
    const rows = [...new Set(plot.targets.map(({ row }) => row))].sort((a, b) => a - b);
    const row = rows[clamp(current ? rows.indexOf(current.row) + down : 0, 0, rows.length - 1)];
    const own = plot.targets.filter((target) => target.row === row).sort((a, b) => a.start - b.start || a.end - b.end);
    if (current?.row === row) return own[clamp(own.indexOf(current) + across, 0, own.length - 1)];
    const time = current ? (current.start + current.end) / 2 : view.at;
    const distance = ({ start, end }) => Math.abs(clamp(time, start, end) - time);
    return own.reduce((best, target) => (distance(target) < distance(best) ? target : best));
  }
}

const pointers = new Map(plots.map((plot) => [plot, new Pointer(plot)]));
addEventListener("wheel", hideTip, { passive: true });
addEventListener("pointerdown", hideTip, { capture: true });
