// Broken rules: a number above the plot at the true time, a stem down to the place, and links to and from the rows.
const BADGE = 18;
const MOST_LANES = 8;

// Returns the height that the numbers take. The chosen rule comes first, so that it always has one.
function drawMarks(plot) {
  const marks = plot.chart.marks.filter(([, start, end]) => view.covers(start, end));
  marks.sort(([a], [b]) => (b === view.rule) - (a === view.rule));
  const [lanes, badges] = [[], []];
  for (const [number, start, end, y, tip] of marks) {
    const label = `${start < view.from ? "‹" : ""}${number}`;
    const [x, half] = [plot.x(Math.max(start, view.from)), Math.max(BADGE, 7 * label.length + 6) / 2];
    let lane = lanes.findIndex((boxes) => boxes.every((box) => Math.abs(box.x - x) >= box.half + half));
    if (lane < 0 && lanes.length < MOST_LANES) lane = lanes.push([]) - 1;
    plot.layer.append(line("lasting", x, y, plot.x(Math.min(end, view.to)), y));
    if (lane < 0) continue;
    lanes[lane].push({ x, half });
    const top = -BADGE * (lane + 1) - 1;
    plot.layer.append(line("stem", x, top + BADGE, x, y));
    const badge = svg(
      "g",
      { class: number === view.rule ? "mark chosen" : "mark", "data-rule": number },
      drawn("rect", "badge", { x: x - half, y: top, width: 2 * half, height: BADGE, rx: BADGE / 2 }),
      drawn("text", "number", { x, y: top + 12.5 }, label),
    );
    badges.push([badge, -1, start, start, () => `${number}. ${tip}`, { follow: () => showRow(number) }]);
  }
  for (const badge of badges) plot.target(...badge); // over the stems
  const height = BADGE * lanes.length;
  if (badges.length === marks.length) return height;
  const note = `${marks.length - badges.length} more: narrow the range`;
  plot.layer.append(drawn("text", "minor", { x: plot.right, y: -height - 6 }, note));
  return height + 14;
}

function showRow(number) {
  byId("violations").open = true;
  change({ rule: number });
  const row = document.querySelector("#violations tr.chosen");
  row.scrollIntoView({ block: "center" });
  row.querySelector("button").focus({ preventScroll: true });
}

function showMark(number) {
  const plot = plots.find(({ chart }) => chart.marks.some(([each]) => each === number));
  if (!plot) return;
  const [, start] = plot.chart.marks.find(([each]) => each === number);
  plot.element.closest("details").open = true;
  choose({ rule: number, at: start, stations: view.shows(...plot.chart.stations) ? view.stations : [] });
  plot.element.focus({ preventScroll: true });
  plot.figure.scrollIntoView();
  pointers.get(plot).current = plot.targets.find(({ element }) => element.matches(".chosen"));
}
