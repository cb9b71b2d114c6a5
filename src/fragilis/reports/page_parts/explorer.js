// The explorer's menus, which redraw its figures; and the start of the page's script.
const LEAST_WIDTH = 200;

// Each of `options` is [value, words].
function offer(id, options, value) {
  const menu = byId(id);
  menu.replaceChildren();
  for (const [option, words] of options) add(menu, "option", { value: option }, words);
  menu.value = value;
}

// The menus are set from the same choices as the figures, so the two cannot disagree.
function redraw() {
  hideTip();
  offer("state", data.states.map(({ name }, place) => [place, name]), chosen.state);
  offer("measure", method().curves.map(item => [item.measure, header(item.measure)]), measure());
  offer("method", state().methods.map(({ name }) => [name, name]), method().name);
  markRankingRow();
  drawCurve();
  drawIda();
  drawCloud();
  drawPairs();
}

// `figure` names the one that shows the change, if it may be out of sight.
function choose(change, figure) {
  Object.assign(chosen, change);
  rememberChoices();
  // Otherwise the table stays, with the reader's order and focus.
  if ("state" in change || "method" in change) drawRanking();
  redraw();
  if (figure) byId(figure).scrollIntoView({ block: "nearest" });
}

function start() {
  document.body.classList.add("scripted");
  foldDetails();
  document.querySelectorAll("details th").forEach(makeSortable);
  for (const id of ["state", "measure", "record"]) byId(id).onchange = () => choose({ [id]: +byId(id).value });
  for (const id of ["method", "score"]) byId(id).onchange = () => choose({ [id]: byId(id).value });
  for (const button of document.querySelectorAll("[data-save]")) {
    button.onclick = () => save(button.closest("figure"), button.dataset.save);
  }
  let drawnWidth = byId("explore").clientWidth;
  addEventListener("resize", () => {
    // A phone's browser reports a new height at every scroll; and on paper the explorer has no width.
    const width = byId("explore").clientWidth;
    if (width === drawnWidth || width < LEAST_WIDTH) return;
    drawnWidth = width;
    redraw();
  });
  addEventListener("scroll", hideTip);
  recallChoices();
  drawRanking();
  redraw();
}

start();
