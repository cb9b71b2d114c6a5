// The explorer: one limit state, measure and method at a time.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = id => document.getElementById(id);
const chosen = { state: 0, method: "", measure: 0, pair: null };
const saved = {};  // for each figure, a function that gives the rows of its CSV

const state = () => data.states[chosen.state];
const method = () => state().methods.find(item => item.name === chosen.method);
const runs = () => data.blocks[state().block];
const header = place => data.measures[place].name + (data.measures[place].unit ? ` [${data.measures[place].unit}]` : "");
const cellOf = (curve, name) => curve.cells[data.columns.indexOf(name)];
const title = (id, words) => (byId(id).querySelector(".title").textContent = words);
const OUTCOMES = [["survived", "●", BLUE], ["failed", "▲", RED]];

function showRun(places, run, event) {
  const tip = byId("tip");
  tip.hidden = run === null;
  if (tip.hidden) return;
  tip.replaceChildren();
  const list = add(tip, "dl"), rows = runRows(places, [run]);
  rows[0].forEach((name, column) => rows[1][column] === "" || (add(list, "dt", {}, name), add(list, "dd", {}, rows[1][column])));
  const fit = (at, size, room) => Math.max(2, at + 14 + size > room ? at - 14 - size : at + 14);
  tip.style.left = `${fit(event.clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${fit(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

// A heading and a row for each of these runs, with the measures at `places`.
function runRows(places, chosenRuns = state().failed.map((_, run) => run)) {
  const columns = [...runs().details], { demand, demands, failed } = state();
  if (demands && !columns.some(([name]) => name === demand)) columns.push([demand, demands]);
  columns.splice(1, 0, ...places.map(place => [header(place), runs().values[place]]));
  columns.push(["outcome", failed.map(own => (own === null ? "unknown" : OUTCOMES[own][0]))]);
  return [columns.map(([name]) => name), ...chosenRuns.map(run => columns.map(([, values]) => String(values[run] ?? "")))];
}

// `height(run)` is null for a run that has no place in this plot.
function drawRuns(plot, places, height) {
  const across = runs().values[places[0]];
  OUTCOMES.forEach(([, , colour], outcome) => {
    const points = across.map((x, run) => [x, state().failed[run] === outcome && x > 0 ? height(run) : null, run]);
    const opacity = across.length > 500 ? 0.45 : 0.7;
    plot.marks(points.filter(point => point[1] !== null), outcome ? "triangle" : "dot", { fill: colour, opacity });
  });
  plot.onRun((run, event) => showRun(places, run, event));
}

function drawCurve() {
  const curve = method().curves.find(item => item.measure === chosen.measure), observed = state().observed[chosen.measure];
  const { levels = [], lines = [] } = curve, values = runs().values[chosen.measure].filter(value => value > 0);
  const [weakest, strongest] = runs().ranges[chosen.measure], hasBand = lines.length > 1 && !lines[1].includes(null);
  const rising = levels.filter((level, at) => lines[0][at] > 0.005 && lines[0][at] < 0.995 && level > weakest / 30 && level < strongest * 30);
  const axis = logAxis(header(chosen.measure), [weakest, strongest, ...values, ...rising]);
  const legend = [["curve", "━", BLUE], ["95 % band", "■", "#b8d8ea"], [observed.name, "■", INK], ...OUTCOMES, ["beyond the runs", "■", "#ddd"]];
  const plot = new Plot(byId("curve"), axis, PROBABILITY, legend.filter((_, at) => [levels.length, hasBand][at] ?? true));
  for (const [from, to] of weakest > 0 ? [[axis.ends[0], weakest], [strongest, axis.ends[1]]] : []) {
    plot.path([[from, -1], [to, -1], [to, 2], [from, 2]], { fill: GREY, opacity: 0.13 }, true);
  }
  const line = values => [[Math.min(axis.ends[0], levels[0]), values[0]], ...levels.map((level, at) => [level, values[at]]), [Math.max(axis.ends[1], levels.at(-1)), values.at(-1)]];
  if (hasBand) plot.path([...line(lines[1]), ...line(lines[2]).reverse()], { fill: BLUE, opacity: 0.2 }, true);
  if (levels.length) plot.path(line(lines[0]), { stroke: BLUE, "stroke-width": 2.4, class: "fitted" });
  plot.marks(observed.x.map((x, at) => [x, observed.shares[at]]), "square", { fill: INK });
  drawRuns(plot, [chosen.measure], run => (state().failed[run] ? 1.028 : -0.028));
  const withInterval = name => cellOf(curve, name) + (cellOf(curve, `${name}_low`) ? ` (${cellOf(curve, `${name}_low`)} to ${cellOf(curve, `${name}_high`)})` : "");
  title("curve", levels.length ? `Median ${withInterval("median")} ${data.measures[chosen.measure].unit}, β ${withInterval("beta")}` : "No curve");
  const rank = cellOf(curve, "rank") ? `Ranks ${cellOf(curve, "rank")} by ${chosen.method}, with AIC ${cellOf(curve, "aic")}.` : "";
  const thinned = runs().count > state().failed.length ? ` ${state().failed.length} of the ${runs().count} runs are drawn.` : "";
  byId("readout").textContent = rank + thinned + (curve.note ? ` Note: ${curve.note}.` : "");
  saved.curve = () => [[header(chosen.measure), ...["probability", "low", "high"].slice(0, lines.length)], ...levels.map((level, at) => [level, ...lines.map(own => own[at])])];
}

function drawCloud() {
  const { demand, demands, threshold } = state();
  byId("cloud").hidden = !demands;
  if (!demands) return;
  const axes = [logAxis(header(chosen.measure), runs().values[chosen.measure]), logAxis(demand, [...demands, threshold])];
  const plot = new Plot(byId("cloud"), ...axes, [...OUTCOMES, [`threshold ${digits(threshold)}`, "┅", GREY]]);
  plot.path(axes[0].ends.map(x => [x, threshold]), { stroke: GREY, "stroke-dasharray": "4 3" });
  // A run that ended early has no final demand, and one with none has no logarithm: they stand at the edges.
  const edge = run => axes[1].ends[state().failed[run]] ** 0.98 * axes[1].ends[1 - state().failed[run]] ** 0.02;
  drawRuns(plot, [chosen.measure], run => (demands[run] > 0 ? demands[run] : edge(run)));
  title("cloud", demands.some(value => !(value > 0)) ? "The runs; those that ended early or gave zero stand at the edges" : "The runs");
  saved.cloud = () => runRows([chosen.measure]);
}

function drawRanking() {
  const table = byId("ranking").querySelector("table"), [head, body] = [table.tHead.rows[0], table.tBodies[0]];
  head.replaceChildren();
  body.replaceChildren();
  const shown = data.columns.filter(name => !/_(low|high)$/.test(name) && method().curves.some(curve => cellOf(curve, name)));
  const kind = name => ({ class: name === "measure" ? "name" : "n" });
  for (const name of shown) add(add(head, "th", { scope: "col", ...kind(name) }), "button", { type: "button" }, name.replaceAll("_", " "));
  for (const curve of method().curves) {
    const row = add(body, "tr", { "data-measure": curve.measure, tabindex: 0 });
    for (const name of shown) add(row, "td", kind(name), cellOf(curve, name));
    row.onclick = () => choose({ measure: curve.measure });
    row.onkeydown = event => event.key === "Enter" && row.click();
  }
  const onShow = () => [...body.rows].map(row => method().curves.find(curve => curve.measure === +row.dataset.measure));
  saved.ranking = () => [[...data.columns, "note"], ...onShow().map(curve => [...curve.cells, curve.note])];
}

function drawHeatmap() {
  const { pairs, singles } = method(), score = byId("score").value;
  const count = 1 + pairs.measure_2.reduce((most, place) => Math.max(most, place));
  const cells = [
    ...pairs.rank.map((_, at) => ({ row: pairs.measure_2[at], column: pairs.measure_1[at], value: pairs[score][at], pair: at })),
    ...singles.measure.map((place, at) => ({ row: place, column: place, value: singles.rank[at] && singles[score][at] })),
  ].filter(cell => cell.value !== null && cell.row < count);
  const values = cells.map(cell => cell.value).sort((a, b) => a - b), least = values[0];
  const most = values[Math.floor((score === "auc" ? 1 : 0.9) * (values.length - 1))], figure = byId("heatmap");
  const margin = 8 + 5.8 * Math.min(17, Math.max(...data.measures.map(item => item.name.length)));
  const size = Math.min(46, (figure.clientWidth - margin) / count), { svg } = canvas(figure, size * count + margin, "The score of each pair of measures");
  const small = { "font-size": Math.min(11, size), "text-anchor": "end" };
  data.measures.slice(0, count).forEach(({ name }, place) => {
    add(svg, "text", { x: margin - 4, y: (place + 0.7) * size, ...small }, shortened(name, 17));
    add(svg, "text", { x: -size * count - 4, y: margin + (place + 0.7) * size, transform: "rotate(-90)", ...small }, shortened(name, 17));
  });
  for (const { row, column, value, pair } of cells) {
    const share = (value - least) / (most - least || 1), bright = score === "auc" ? share : 1 - share;
    const [x, y] = [margin + column * size, row * size], isChosen = pair === chosen.pair;
    const words = score === "aic" ? (value - least).toFixed(0) : value.toFixed(2).replace(/^0/, "");
    const group = add(svg, "g", { "data-cell": `${column} ${row}` });
    add(group, "title", {}, `${data.measures[column].name}${row === column ? "" : ` with ${data.measures[row].name}`}: ${words}`);
    add(group, "rect", { x: x + 1, y: y + 1, width: size - 1.5, height: size - 1.5, fill: viridis(bright), stroke: isChosen ? RED : "none", "stroke-width": 2.5 });
    const look = { "font-size": Math.min(12, size * 0.42), "text-anchor": "middle", fill: bright > 0.55 ? INK : "#fff" };
    if (size > 19) add(group, "text", { x: x + size / 2, y: y + size * 0.65, ...look }, words.slice(0, 4));
    group.onclick = () => choose(row === column ? { measure: row } : { pair });
  }
  const numbers = ["rank", "beta_amplitude", "aic", "auc", "c1", "c2", "c3"], name = place => data.measures[place].name;
  saved.heatmap = () => [["measure_1", "measure_2", ...numbers], ...pairs.rank.map((_, at) => [name(pairs.measure_1[at]), name(pairs.measure_2[at]), ...numbers.map(key => pairs[key][at])])];
}

function drawPair() {
  const own = Object.fromEntries(Object.entries(method().pairs).map(([name, values]) => [name, values[chosen.pair]]));
  const places = [own.measure_1, own.measure_2], axes = places.map(place => logAxis(header(place), runs().values[place]));
  // Where P = ½[1 + erf(c1 + c2 ln x + c3 ln y)] is constant, the line is straight. Only those in sight are named.
  const height = ([x, y]) => own.c1 + own.c2 * Math.log(x) + own.c3 * Math.log(y);
  const corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(ends => ends.map((end, axis) => axes[axis].ends[end]));
  const contours = [["P = 0.05", "┈", -1.16309, "2 3"], ["P = 0.5", "━", 0, "none"], ["P = 0.95", "╍", 1.16309, "7 4"]].map(([words, sign, level, dashes]) => {
    const points = corners.flatMap((from, at) => {
      const to = corners[(at + 1) % 4], share = (level - height(from)) / (height(to) - height(from));
      return share >= 0 && share <= 1 ? [from.map((value, axis) => value * (to[axis] / value) ** share)] : [];
    });
    return { words, sign, dashes, points };
  }).filter(contour => contour.points.length > 1);
  const plot = new Plot(byId("pair"), ...axes, [...OUTCOMES, ...contours.map(({ words, sign }) => [words, sign, INK])]);
  for (const { points, dashes } of contours) plot.path(points, { stroke: INK, "stroke-width": 1.4, "stroke-dasharray": dashes });
  drawRuns(plot, places, run => (runs().values[places[1]][run] > 0 ? runs().values[places[1]][run] : null));
  title("pair", places.map(place => data.measures[place].name).join(" with "));
  const scores = [["AIC", own.aic], ["AUC", own.auc], ["β of record amplitude", own.beta_amplitude]].filter(([, value]) => value !== null);
  byId("pair-readout").textContent = `Ranks ${own.rank} of the pairs by ${chosen.method}: ${scores.map(([name, value]) => `${name} ${digits(value)}`).join(", ")}.` + (own.note ? ` Note: ${own.note}.` : "");
  saved.pair = () => runRows(places);
}

function offer(id, options, value) {
  byId(id).replaceChildren();
  for (const [own, words] of options) add(byId(id), "option", { value: own }, words);
  byId(id).value = value;
}

// A new limit state opens at its answer. A new method keeps the measure, if it has that one.
function choose(change) {
  Object.assign(chosen, change);
  const methods = state().methods.filter(item => item.curves.length);
  if ("state" in change) Object.assign(chosen, state().best || { method: methods[0].name });
  const curves = method().curves;
  if (!curves.some(curve => curve.measure === chosen.measure)) chosen.measure = curves[0].measure;
  offer("method", methods.map(item => [item.name, item.name]), chosen.method);
  offer("measure", curves.map(curve => [curve.measure, data.measures[curve.measure].name]), chosen.measure);
  if ("state" in change || "method" in change) {
    chosen.pair = method().pairs.rank.length ? 0 : null;
    drawRanking();
  }
  for (const words of document.querySelectorAll("[data-state]")) words.classList.toggle("elsewhere", words.dataset.state !== state().name);
  for (const row of byId("ranking").querySelectorAll("tbody tr")) row.setAttribute("aria-current", +row.dataset.measure === chosen.measure);
  byId("tip").hidden = true;
  byId("pairs").hidden = chosen.pair === null;
  for (const draw of chosen.pair === null ? [drawCurve, drawCloud] : [drawCurve, drawCloud, drawHeatmap, drawPair]) draw();
}

document.body.classList.add("scripted");
offer("state", data.states.map((item, place) => [place, item.name]), 0);
byId("state").onchange = event => choose({ state: +event.target.value });
byId("method").onchange = event => choose({ method: event.target.value });
byId("measure").onchange = event => choose({ measure: +event.target.value });
byId("score").onchange = drawHeatmap;
for (const button of document.querySelectorAll("[data-save]")) {
  const figure = button.closest("figure"), kind = button.dataset.save;
  const content = () => (kind === "csv" ? csvText(saved[figure.id]()) : new XMLSerializer().serializeToString(figure.querySelector("svg")));
  const about = () => (["curve", "cloud"].includes(figure.id) ? [data.measures[chosen.measure].name] : []);
  button.onclick = () => download([figure.id, state().name, chosen.method, ...about()], kind, content());
}
let drawnWidth = innerWidth;
addEventListener("resize", () => innerWidth !== drawnWidth && ((drawnWidth = innerWidth), choose({})));
addEventListener("scroll", () => (byId("tip").hidden = true));
choose({ state: 0 });
