// Places the names of a pipe's bands: inside the band where it fits, and else on a tag of the band's colour.
const NAME_HEIGHT = 10;
const TRIES = Array.from({ length: 39 }, (_, index) => (index + 1) / 40).sort((a, b) => Math.abs(a - 0.5) - Math.abs(b - 0.5));
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${data.looks.name["font-size"]}px ${getComputedStyle(document.body).fontFamily}`;

function nameBands(layer, track, bands) {
  const taken = [];
  const isFree = ({ x, y, half }) => taken.every((box) => Math.abs(box.x - x) >= box.half + half + 2 || Math.abs(box.y - y) > NAME_HEIGHT + 1);
  const write = (band, label, box) => {
    taken.push(box);
    layer.append(drawn("text", "name", { class: "name", x: box.x, y: box.y + 3.7, fill: products.get(band.product).ink }, label));
  };
  const narrow = [];
  for (const { band, edges } of bands) {
    const label = shortened(band.name, 14);
    const half = ruler.measureText(label).width / 2 + 1;
    const [first, last] = [edges[0][0], edges.at(-1)[0]];
    if (last - first < 2 * half || !label) continue;
    const places = TRIES.map((part) => first + half + (last - first - 2 * half) * part);
    const inside = placeInside(edges, places, half);
    if (inside) write(band, label, inside);
    else narrow.push({ band, edges, label, half, places });
  }
  for (const { band, edges, label, half, places } of narrow) {
    const boxes = places.map((x) => {
      const [, bottom, top] = pointAt(edges, x);
      return { x, y: clamp((bottom + top) / 2, track.top + 6, track.bottom - 6), half };
    });
    const box = boxes.find(isFree);
    if (!box) continue;
    const size = { x: box.x - half, y: box.y - 5.5, width: 2 * half, height: 11, rx: 3 };
    layer.append(drawn("rect", "band", { ...size, fill: paintOf(band.product), "pointer-events": "none" }));
    write(band, label, box);
  }
}

function placeInside(edges, places, half) {
  for (const x of places) {
    const cuts = [x - half, x, x + half].map((at) => pointAt(edges, clamp(at, edges[0][0], edges.at(-1)[0])));
    const [bottom, top] = [Math.min(...cuts.map((cut) => cut[1])), Math.max(...cuts.map((cut) => cut[2]))];
    if (bottom - top >= NAME_HEIGHT) return { x, y: (bottom + top) / 2, half };
  }
  return null;
}
