// The bar at the top: the range, the stations and the time.
const MOST_STOPS = 250;
const slider = byId("time");
const stationBoxes = all("#chooser input");
let stops = [];

// Round times, the ends of the range, and the ends of periods if there are few enough.
function stopsInView() {
  const most = clamp(slider.clientWidth / 2, 100, MOST_STOPS);
  const times = clock.roundTimes(view.from, view.to, clock.step(view.to - view.from, most));
  const fewPeriods = clock.period && (view.to - view.from) / clock.period <= MOST_STOPS;
  const every = [view.from, ...times, ...(fewPeriods ? clock.periodEnds(view.from, view.to) : []), view.to].sort((a, b) => a - b);
  return every.filter((time, index) => !index || time - every[index - 1] > 0.02);
}

function nextStop(direction) {
  return (direction > 0 ? stops.find((time) => time > view.at + 0.02) : stops.findLast((time) => time < view.at - 0.02)) ?? view.at;
}

function showChoices() {
  stops = stopsInView();
  slider.max = stops.length - 1;
  const whole = view.from === 0 && view.to === clock.length;
  for (const preset of all("[data-days]")) {
    preset.hidden = preset.dataset.days * DAY >= clock.length;
    preset.setAttribute("aria-pressed", !whole && daysInView() === Number(preset.dataset.days));
  }
  byId("whole").setAttribute("aria-pressed", whole);
  byId("earlier").disabled = view.from === 0;
  byId("later").disabled = view.to === clock.length;
  stationBoxes.forEach((box, index) => (box.checked = view.stations.includes(stationNames[index])));
  const { length } = view.stations;
  byId("chooser").classList.toggle("chosen", length > 0);
  byId("chooser").firstElementChild.textContent = length > 1 ? `${length} stations` : shortened(view.stations[0] ?? "Stations", 10);
  if (byId("shipper")) byId("shipper").selectedIndex = shipperNames.indexOf(view.shipper) + 1;
}

function showTimes() {
  for (const name of ["from", "to", "at"]) {
    byId(name).value = clock.text(view[name]);
    byId(name).removeAttribute("aria-invalid");
  }
  byId("complaint").hidden = true;
  slider.value = stops.findLastIndex((time) => time <= view.at + 0.02);
  slider.setAttribute("aria-valuetext", clock.text(view.at));
}

// An end that is typed past the other takes it along, so that either can be typed first.
function typedChange(name, text) {
  const time = clock.read(text, view[name] - (name === "to" ? 1 : 0), name === "to");
  const length = view.to - view.from;
  const inside = { from: time < clock.length, to: time > 0, at: time >= 0 && time <= clock.length + 0.5 };
  if (!inside[name]) throw new RangeError(`The schedule runs from ${clock.text(0)} to ${clock.text(clock.length)}.`);
  if (name === "at") return { ...rangeWith(Math.min(time, clock.length)), at: time };
  if (name === "from") return { from: time, to: time < view.to ? view.to : time + length };
  return { from: time > view.from ? view.from : time - length, to: time };
}

for (const name of ["from", "to", "at"]) {
  byId(name).addEventListener("change", ({ target }) => {
    try {
      choose(typedChange(name, target.value));
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      target.setAttribute("aria-invalid", true);
      Object.assign(byId("complaint"), { textContent: error.message, hidden: false });
    }
  });
}

for (const preset of all("[data-days]")) onClick(preset, () => choose(rangeOfDays(clock.day(view.at), Number(preset.dataset.days))));
onClick(byId("whole"), () => choose({ from: 0, to: clock.length }));
for (const [id, direction] of [["earlier", -1], ["later", 1]]) {
  onClick(byId(id), () => {
    const range = shiftedRange(direction);
    choose({ ...range, at: view.at + range.from - view.from });
  });
}

slider.addEventListener("input", () => change({ at: stops[slider.value] }));
slider.addEventListener("change", () => choose({ at: view.at }));

// A station is unfolded as it is chosen, and so printed. With none chosen, the folds are as they began.
function foldFor(stations) {
  all(".station").forEach((fold, index) => (fold.open = stations.length ? stations.includes(stationNames[index]) : beganOpen));
  return { stations };
}

const beganOpen = document.querySelector(".station").open;
const ticked = () => stationNames.filter((_, index) => stationBoxes[index].checked);
for (const box of stationBoxes) box.addEventListener("change", () => choose(foldFor(ticked())));
onClick(byId("every-station"), () => choose(foldFor(stationNames)));
onClick(byId("no-station"), () => choose(foldFor([])));
addEventListener("pointerdown", ({ target }) => byId("chooser").contains(target) || (byId("chooser").open = false));
byId("shipper")?.addEventListener("change", ({ target }) => choose({ shipper: shipperNames[target.selectedIndex - 1] ?? null }));
