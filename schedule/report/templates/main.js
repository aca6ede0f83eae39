// Says what follows the view, and when the page is drawn again.
let [drawnWidth, drawnFolds] = [0, ""];
const foldsNow = () => all("main details").map((fold) => fold.open).join();

function remember() {
  [drawnWidth, drawnFolds] = [view.printing ? drawnWidth : document.body.clientWidth, foldsNow()];
}

followers.view.push(hideTip, showChoices, drawCharts, rankTanks, drawTables, fitTables, remember);
followers.time.push(showTimes, moveCursors, drawFill, drawRanking);

function followAddress() {
  const chosen = viewOfAddress();
  change({ ...chosen, ...foldFor(chosen.stations) });
}

byId("preview").remove();
for (const part of all("nav, #controls, main")) part.hidden = false;
for (const fold of all("main > details")) {
  const goThere = () => ((fold.open = true), change({}), fold.scrollIntoView());
  document.querySelector("nav").append(button(fold.querySelector("h2").textContent, goThere));
}
document.body.classList.toggle("dated", clock.dated);

// What is folded is not drawn.
addEventListener("toggle", () => foldsNow() === drawnFolds || change({}), { capture: true });
addEventListener("resize", () => view.printing || document.body.clientWidth === drawnWidth || change({}));
addEventListener("hashchange", followAddress);
followAddress();
