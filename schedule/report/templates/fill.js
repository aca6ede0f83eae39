// The line fill at the chosen time: on the map, and as a table.
const tracks = new Map(data.batches.flatMap((chart) => chart.tracks).map((track) => [track.pipe, track]));

// From the pipe's source to its target.
function parcelsIn(track, time) {
  const parcels = track.bands.map((band) => {
    const [, low, high] = pointAt(band.extents, time) ?? [0, 0, 0];
    return { band, low, held: high - low };
  });
  return parcels.filter(({ held }) => held > data.sliver).sort((a, b) => a.low - b.low);
}

function drawFill() {
  if (!byId("network").open) return;
  const groups = all("#network .fill");
  const pipes = data.pipes.map(([name, source, target], index) => {
    const track = tracks.get(name);
    const parcels = parcelsIn(track, view.at);
    groups[index].replaceChildren(...parcels.map((parcel) => dashOf(parcel, track, groups[index].dataset.path)));
    return { name, source, target, parcels };
  });
  drawTable(byId("fill"), {
    title: "Line fill",
    about: `At ${clock.text(view.at)}, in ${data.unit}, from each pipe's source to its target`,
    columns: ["Pipe", "Way", "", "Batches"].map((heading) => ({ heading, plain: true })),
    rows: pipes.filter(({ source, target }) => view.shows(source, target)),
    cellsOf: ({ name, source, target, parcels }) => ({ cells: [name, `${source} → ${target}`, gaugeOf(parcels), listOf(parcels)] }),
  });
  if (innerWidth <= NARROW) byId("fill").firstChild.classList.add("stacked");
}

function dashOf({ band, low, held }, track, d) {
  const dashes = `0 ${(low / track.volume).toFixed(4)} ${(held / track.volume).toFixed(4)} 2`;
  const tip = svg("title", {}, `${band.name}: ${volume(held)} of ${band.product}`);
  return svg("path", { d, pathLength: 1, stroke: paintOf(band.product), "stroke-dasharray": dashes }, tip);
}

function gaugeOf(parcels) {
  const whole = parcels.reduce((sum, { held }) => sum + held, 0);
  const part = ({ band, held }) => html("span", { style: `flex: ${held / whole}; background: ${products.get(band.product).colour}` });
  return html("span", { class: "gauge" }, ...parcels.map(part));
}

function listOf(parcels) {
  const entry = ({ band, held }) =>
    html("span", { class: "parcel long" }, swatch(band.product), html("b", {}, band.name), ` ${band.product} ${amount(held)}`);
  return html("span", {}, ...parcels.map(entry));
}
