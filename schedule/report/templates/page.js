"use strict";
const { labels, pipes } = JSON.parse(document.getElementById("fills").textContent);
const slider = document.getElementById("time");

// The two ends of a batch at a time, as shares of its pipe; null if it is not in the pipe then.
function extentAt(extents, time) {
  for (let index = 1; index < extents.length; index++) {
    const [before, after] = [extents[index - 1], extents[index]];
    if (before[0] <= time && time <= after[0] && before[0] < after[0]) {
      const part = (time - before[0]) / (after[0] - before[0]);
      return [1, 2].map((end) => before[end] + part * (after[end] - before[end]));
    }
  }
  return null;
}

function dash(group, band, low, high) {
  const path = document.createElementNS(group.namespaceURI, "path");
  path.setAttribute("d", group.dataset.path);
  path.setAttribute("pathLength", 1);
  path.setAttribute("stroke", band.paint);
  path.setAttribute("stroke-dasharray", `0 ${low.toFixed(4)} ${(high - low).toFixed(4)} 2`);
  path.appendChild(document.createElementNS(group.namespaceURI, "title")).textContent = band.name;
  return path;
}

function showTime() {
  const time = slider.value / slider.max;
  document.getElementById("now").textContent = labels[slider.value];
  slider.setAttribute("aria-valuetext", labels[slider.value]);
  document.querySelectorAll("#network .fill").forEach((group, index) => {
    group.replaceChildren();
    for (const band of pipes[index]) {
      const [low, high] = extentAt(band.extents, time) ?? [0, 0];
      if (high - low > 1e-4) group.appendChild(dash(group, band, low, high));
    }
  });
  document.body.classList.toggle("moved", time > 0);
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.setAttribute("transform", `translate(${time * cursor.dataset.width})`);
  }
}

slider.addEventListener("input", showTime);
window.addEventListener("beforeprint", () => {
  for (const station of document.querySelectorAll("details")) station.open = true;
});
