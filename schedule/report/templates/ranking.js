// The tanks, by how near they come to their min or max in the range.
const FIRST_TANKS = 10;
let ranking = [];

// With periods, limits hold only at their ends.
function judgedPoints(corners, start, end) {
  const [from, to] = [Math.max(start, view.from), Math.min(end, view.to)];
  if (!clock.period) return from < to ? clipped(corners, from, to) : [];
  return clock.periodEnds(from, to).map((time) => pointAt(corners, time));
}

// The room is a share of the widest span between the limits, or of the highest level if there is no max.
function nearest(tank) {
  const { corners } = tank.curve;
  const peak = corners.reduce((most, [, level]) => Math.max(most, level), 0);
  const span = tank.limits.reduce((most, [, , low, high]) => Math.max(most, (high ?? peak) - low), 0) || peak || 1;
  let best = null;
  for (const [start, end, low, high] of tank.limits) {
    for (const [time, level] of judgedPoints(corners, start, end)) {
      for (const [side, limit, room] of [["min", low, level - low], ["max", high, high - level]]) {
        if (limit === null || (best && room >= best.room - data.sliver)) continue;
        best = { tank, time, level, side, limit, room, share: Math.abs(room) > data.sliver ? room / span : 0 };
      }
    }
  }
  return best;
}

function rankTanks() {
  const tanks = data.tanks.filter((tank) => view.shows(...tank.stations));
  ranking = tanks.map(nearest).filter(Boolean).sort((a, b) => a.share - b.share || a.time - b.time);
}

function drawRanking() {
  const place = document.querySelector(".ranked");
  if (!place || !isUnfolded(place)) return;
  const figure = (name, unit = data.unit) => ({ heading: `${name} [${unit}]`, numeric: true });
  const names = [{ heading: "Station", plain: true }, { heading: "Product", kind: "product", plain: true }];
  const when = { heading: "When", kind: "time", numeric: true };
  const figures = [figure("Room"), figure("Room", "%"), figure("Level"), figure("Limit")];
  drawTable(place, {
    title: `Tanks nearest a limit${stationsName()}`,
    about: view.rangeName,
    columns: [...names, { heading: "Nearest" }, when, ...figures, figure(`Level at ${clock.text(view.at)}`)],
    rows: ranking,
    first: FIRST_TANKS,
    cellsOf: ({ tank, time, level, side, limit, room, share }) => ({
      kind: share < 0 ? "past" : "",
      cells: [
        ...[tank.stations[0], tank.curve.product, side],
        button(clock.text(time), () => showTank(tank, time), { title: "Show on the chart" }),
        ...[amount(room), (100 * share).toFixed(1).replace("-0.0", "0.0"), amount(level), amount(limit)],
        amount(pointAt(tank.curve.corners, view.at)[1]),
      ],
    }),
  });
  fitTables(place);
}

function showTank(tank, time) {
  byId("levels").open = true;
  choose({ at: time, rule: null });
  const { element } = plots.find((plot) => plot.chart === tank);
  element.focus({ preventScroll: true });
  element.scrollIntoView({ block: "center" });
}
