// What the reader has chosen. It is kept in the address's fragment, so that a view can be reloaded or passed on.
const SHORTEST = Math.min(10, clock.length);
const stationNames = all(".station h3").map((heading) => heading.textContent);
const shipperNames = all("#shipper option").slice(1).map((option) => option.textContent);

const view = {
  from: 0,
  to: clock.length,
  at: 0,
  stations: [], // none stands for all
  shipper: null,
  rule: null, // the number of the broken rule that was last followed
  printing: false,

  get rangeName() {
    return `${clock.text(this.from)} to ${clock.text(this.to)}`;
  },

  // An instant at the range's end belongs to the next range, if there is one.
  covers(start, end) {
    return (start < this.to || this.to === clock.length) && (end > this.from || start >= this.from);
  },

  shows(...stations) {
    return !this.stations.length || stations.some((station) => this.stations.includes(station));
  },
};

// Parts of the page follow either all of the view, or its time as well. They are called in this order.
const followers = { view: [], time: [] };

function change(changes) {
  Object.assign(view, changes);
  view.from = clamp(view.from, 0, clock.length - SHORTEST);
  view.to = clamp(view.to, view.from + SHORTEST, clock.length);
  view.at = clamp(view.at, view.from, view.to);
  const onlyTime = Object.keys(changes).join() === "at";
  const returnToPlace = readersPlace();
  for (const follow of [...(onlyTime ? [] : followers.view), ...followers.time]) follow();
  returnToPlace();
}

// Tables grow and shrink above what is being read, which should stay where it is.
function readersPlace() {
  if (view.printing || !scrollY) return () => {};
  const topOf = (element) => element.getClientRects()[0]?.top;
  const edge = byId("controls").getBoundingClientRect().bottom + 60;
  const parts = all("main > details, .station, figure").filter((part) => isUnfolded(part.parentElement));
  const anchor = document.querySelector(".plot:hover") ?? parts.findLast((part) => topOf(part) <= edge);
  const top = anchor && topOf(anchor);
  return () => anchor && scrollBy(0, (topOf(anchor) ?? top) - top);
}

function choose(changes) {
  change(changes);
  const fields = new URLSearchParams();
  const usual = { from: 0, to: clock.length, at: view.from };
  for (const name in usual) {
    if (view[name] !== usual[name]) fields.set(name, clock.text(view[name]).replace(" ", clock.dated ? "T" : ""));
  }
  for (const station of view.stations) fields.append("station", station);
  if (view.shipper !== null) fields.set("shipper", view.shipper);
  try {
    history.replaceState(null, "", `#${String(fields).replaceAll("%3A", ":")}`);
  } catch {
    // A sandboxed preview has no address to keep it in.
  }
}

// A range that is no part of this horizon, as in a bookmark of last month's page, gives the whole.
function viewOfAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const time = (name, usual) => {
    try {
      return clock.read(fields.get(name) ?? "", 0, name === "to");
    } catch {
      return usual;
    }
  };
  const [from, to] = [time("from", 0), time("to", clock.length)];
  return {
    ...(Math.max(from, 0) < Math.min(to, clock.length) ? { from, to } : { from: 0, to: clock.length }),
    at: time("at", 0),
    stations: stationNames.filter((name) => fields.getAll("station").includes(name)),
    shipper: shipperNames.find((name) => name === fields.get("shipper")) ?? null,
  };
}

// Moves the range, if it must, so that it holds a time.
function rangeWith(time) {
  if (view.from <= time && time <= view.to) return {};
  const days = daysInView();
  if (days) return rangeOfDays(clock.day(time), days);
  const length = view.to - view.from;
  const from = clamp(Math.round(time - length / 2), 0, clock.length - length);
  return { from, to: from + length };
}

const lastDayBefore = (time) => clock.day(time - 1e-3);

function rangeOfDays(first, days) {
  const day = Math.max(Math.min(first, lastDayBefore(clock.length) - days + 1), clock.day(0));
  return { from: clock.startOfDay(day), to: clock.startOfDay(day + days) };
}

// 0 unless the range is whole days, or as much of them as the horizon has.
function daysInView() {
  const isEdge = (time) => time === 0 || time === clock.length || time === clock.startOfDay(clock.day(time));
  return isEdge(view.from) && isEdge(view.to) ? lastDayBefore(view.to) - clock.day(view.from) + 1 : 0;
}

function shiftedRange(direction) {
  const [days, length] = [daysInView(), view.to - view.from];
  if (days) return rangeOfDays(clock.day(view.from) + direction * days, days);
  const from = clamp(view.from + direction * length, 0, clock.length - length);
  return { from, to: from + length };
}
