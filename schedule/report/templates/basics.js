// The data, and helpers for elements, numbers and series. Times are minutes from the horizon's start.
const data = JSON.parse(document.getElementById("data").textContent);
const products = new Map(data.products);
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Users' text only ever enters the page as a text node or an attribute's value, through these two.
function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(element, attributes, children) {
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  element.append(...children);
  return element;
}

const onClick = (element, action) => element.addEventListener("click", action);

function button(text, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, text);
  onClick(element, action);
  return element;
}

const swatch = (product) => html("i", { style: `background: ${products.get(product)?.colour}` });
const isUnfolded = (element) => !element.closest("details:not([open]), [hidden]");

function shortened(text, most) {
  const letters = [...text];
  return letters.length <= most ? text : `${letters.slice(0, most - 1).join("")}…`;
}

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

function amount(value) {
  if (Math.abs(value) <= data.sliver) return "0";
  return (Math.abs(value) >= 100 ? WHOLE : SMALL).format(value);
}

const volume = (value) => `${amount(value)} ${data.unit}`;

// A series is a list of [time, ...values], straight from each point to the next.
function pointAt(series, time) {
  if (time < series[0][0] || time > series.at(-1)[0]) return null;
  let [low, high] = [0, series.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (series[middle][0] <= time) low = middle;
    else high = middle;
  }
  const [before, after] = [series[low], series[high]];
  const part = after[0] > before[0] ? (time - before[0]) / (after[0] - before[0]) : 1;
  return before.map((value, index) => (index ? value + part * (after[index] - value) : time));
}

function clipped(series, from, to) {
  const [start, end] = [Math.max(from, series[0][0]), Math.min(to, series.at(-1)[0])];
  if (start > end) return [];
  return [pointAt(series, start), ...series.filter(([time]) => start < time && time < end), pointAt(series, end)];
}
