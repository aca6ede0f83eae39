// Printing takes the range, the chosen stations and all that is unfolded, with every row and at the paper's width.
let only = null; // the fold whose own button was pressed

function preparePrint() {
  for (let fold = only; fold && fold !== document.body; fold = fold.parentElement) {
    for (const other of fold.parentElement.children) other.classList.toggle("unprinted", other !== fold);
  }
  const station = only?.closest(".station")?.querySelector("h3").textContent;
  const stations = station ?? (view.stations.length < stationNames.length ? view.stations.join(", ") : "");
  const title = shortened(document.title, 50) + (stations && `: ${shortened(stations, 60)}`);
  document.documentElement.style.setProperty("--sheet-title", `"${CSS.escape(title)}"`);
  document.documentElement.style.setProperty("--sheet-range", `"${view.rangeName}"`);
  change({ printing: true });
  for (const table of all("table")) table.classList.toggle("tight", table.tHead.lastChild.children.length > 10);
}

function endPrint() {
  only = null;
  for (const element of all(".unprinted")) element.classList.remove("unprinted");
  change({ printing: false });
}

addEventListener("beforeprint", preparePrint);
addEventListener("afterprint", endPrint);
onClick(byId("print"), () => ((only = null), print()));
for (const each of all(".print-one")) onClick(each, () => ((only = each.closest("details")), print()));
