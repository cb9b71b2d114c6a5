// The heatmap of pairs of measures, and the chosen pair over the runs.
const SCORES = { beta_amplitude: "β of record amplitude", beta: "β", aic: "AIC above the best", auc: "AUC" };
const CONTOURS = [
  { words: "P = 0.05", sign: "┈", colour: INK, level: -1.16309, dashes: "2 3" },
  { words: "P = 0.5", sign: "━", colour: INK, level: 0, dashes: "none" },
  { words: "P = 0.95", sign: "╍", colour: INK, level: 1.16309, dashes: "7 4" },
];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// The chosen method if it has pairs, and otherwise the first that has.
const pairMethod = () => [method(), ...state().methods].find(item => item.pairs);

// A table of columns as a list of rows.
function rowsOf(columns) {
  return columns.rank.map((_, at) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[at]])));
}

// A plain β stands in only where the measures' degrees are not known.
function offeredScores() {
  const known = Object.keys(SCORES).filter(name => pairMethod().pairs[name].some(value => value !== null));
  return known.includes("beta_amplitude") ? known.filter(name => name !== "beta") : known;
}

const score = () => (offeredScores().includes(chosen.score) ? chosen.score : offeredScores()[0]);
const cellKey = cell => `${cell.measure_1} ${cell.measure_2}`;
const isSingle = cell => cell.measure_1 === cell.measure_2;

function pairName(cell) {
  const names = new Set([measureName(cell.measure_1), measureName(cell.measure_2)]);
  return [...names].join(" with ");
}

function chosenPair() {
  const pairs = rowsOf(pairMethod().pairs);
  return pairs.find(pair => cellKey(pair) === chosen.pair) ?? pairs[pairMethod().best_pair];
}

// The pairs, and the single measures of the diagonal.
function heatmapCells() {
  const singles = rowsOf(pairMethod().singles).map(({ measure, ...scores }) => ({ measure_1: measure, measure_2: measure, ...scores }));
  return [...rowsOf(pairMethod().pairs), ...singles];
}

function viridis(share) {
  const stops = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
  const place = Math.min(Math.max(share, 0), 0.9999) * (stops.length - 1);
  const [from, to] = stops.slice(Math.floor(place));
  return `rgb(${from.map((part, index) => Math.round(part + (to[index] - part) * (place % 1)))})`;
}

// How bright a score is, from 0 to 1, and how it is written. The worst tenth share the darkest colour.
function colourScale(values) {
  const name = score();
  const sorted = [...values].sort((a, b) => a - b);
  const best = name === "auc" ? sorted.at(-1) : sorted[0];
  const worst = name === "auc" ? sorted[0] : sorted[Math.floor(0.9 * (sorted.length - 1))];
  const text = value => (name === "aic" ? (value - best).toFixed(0) : value.toFixed(2).replace(/^0/, ""));
  return { name, best, worst, text, brightness: value => 1 - (value - best) / (worst - best || 1) };
}

// It stands in the heatmap's empty half, and ends at `right`.
function drawColourKey(svg, scale, right) {
  const steps = 20;
  const left = right - 6 * steps;
  const key = add(svg, "g", { class: "key", "font-size": 11 });
  add(key, "text", { x: right, y: 11, "text-anchor": "end" }, SCORES[scale.name]);
  for (let step = 0; step < steps; step++) {
    add(key, "rect", { x: left + 6 * step, y: 16, width: 6.5, height: 9, fill: viridis(1 - step / (steps - 1)) });
  }
  add(key, "text", { x: left, y: 37 }, `${scale.text(scale.best)} best`);
  add(key, "text", { x: right, y: 37, "text-anchor": "end" }, scale.text(scale.worst));
}

function cellElement(key) {
  return byId("heatmap").querySelector(`[data-cell="${key}"]`);
}

// To the next cell in the arrow's direction, over any empty ones.
function moveFocus(event, cell) {
  if (!(event.key in ARROWS)) return;
  event.preventDefault();
  const [across, down] = ARROWS[event.key];
  for (let steps = 1; steps < data.measures.length; steps++) {
    const next = cellElement(`${cell.measure_1 + steps * across} ${cell.measure_2 + steps * down}`);
    if (next) return next.focus();
  }
}

function drawCell(svg, cell, scale, { x, y, size }) {
  const value = cell[scale.name];
  const brightness = scale.brightness(value);
  const label = `${pairName(cell)}: ${scale.text(value)}`;
  const group = add(svg, "g", { "data-cell": cellKey(cell), role: "button", tabindex: -1, "aria-label": label });
  add(group, "title", {}, label);
  add(group, "rect", { x: x + 1, y: y + 1, width: size - 1.5, height: size - 1.5, fill: viridis(brightness) });
  if (size > 19) {
    const text = scale.text(value);
    const look = { "font-size": Math.min(12, (1.5 * size) / Math.max(3.5, text.length)), fill: brightness > 0.55 ? INK : "#fff" };
    add(group, "text", { x: x + size / 2, y: y + size * 0.65, "text-anchor": "middle", ...look }, text);
  }
  group.addEventListener("keydown", event => moveFocus(event, cell));
  onActivate(group, () => {
    if (isSingle(cell)) choose({ measure: cell.measure_1, method: pairMethod().name }, "curve");
    else choose({ pair: cellKey(cell) }, "pair");
    // The heatmap has been drawn anew.
    cellElement(cellKey(cell)).focus({ preventScroll: true });
  });
}

// It is also the one at which the Tab key stops.
function markChosenCell() {
  const cell = cellElement(cellKey(chosenPair())) ?? byId("heatmap").querySelector("[data-cell]");
  cell.setAttribute("tabindex", 0);
  cell.querySelector("rect").setAttribute("stroke", RED);
  cell.querySelector("rect").setAttribute("stroke-width", 2.5);
}

function heatmapRows() {
  return heatmapCells().map(cell => ({
    method: pairMethod().name,
    ...cell,
    measure_1: measureName(cell.measure_1),
    measure_2: measureName(cell.measure_2),
  }));
}

function drawHeatmap() {
  const figure = byId("heatmap");
  const shownScore = score();
  const cells = heatmapCells().filter(cell => cell[shownScore] !== null);
  const scale = colourScale(cells.map(cell => cell[shownScore]));
  const count = 1 + Math.max(...cells.map(cell => cell.measure_2));
  const names = data.measures.slice(0, count).map(({ name }) => shortened(name, 26));
  const margin = 10 + 6.2 * Math.max(...names.map(name => name.length));
  const size = Math.min(46, (figure.clientWidth - margin) / count);
  const { svg, width } = canvas(figure, size * count + margin, "The score of each pair of measures");
  svg.setAttribute("role", "group");
  const look = { "font-size": Math.min(11, size), "text-anchor": "end" };
  names.forEach((name, place) => {
    const along = (place + 0.5) * size + 4;
    add(svg, "text", { x: margin - 4, y: along, ...look }, name);
    add(svg, "text", { x: -size * count - 4, y: margin + along, transform: "rotate(-90)", ...look }, name);
  });
  for (const cell of cells) drawCell(svg, cell, scale, { x: margin + cell.measure_1 * size, y: cell.measure_2 * size, size });
  markChosenCell();
  drawColourKey(svg, scale, Math.min(width - 2, margin + size * count + 130));
  describe(figure, `${state().name}: pairs by ${pairMethod().name}`, [
    !method().pairs && `The ${method().name} fit has no pairs, so these are by the ${pairMethod().name} fit.`,
    pairMethod().levels_caption,
    "Single measures are on the diagonal.",
  ]);
  add(figure.querySelector(".remarks"), "p", { class: "hint" }, "Click a cell to see it, or use the arrow keys and Enter.");
  savable.heatmap = { names: [pairMethod().name, shownScore], rows: heatmapRows };
}

// Where P = ½[1 + erf(c1 + c2 ln x + c3 ln y)] is constant, the line is straight. These are its ends on the frame.
function contourEnds(pair, level, axes) {
  const [left, right] = axes[0].ends;
  const [bottom, top] = axes[1].ends;
  const corners = [[left, bottom], [right, bottom], [right, top], [left, top]];
  const height = ([x, y]) => pair.c1 + pair.c2 * Math.log(x) + pair.c3 * Math.log(y);
  return corners.flatMap((from, at) => {
    const to = corners[(at + 1) % corners.length];
    const share = (level - height(from)) / (height(to) - height(from));
    if (!(share >= 0 && share <= 1)) return [];
    return [from.map((value, axis) => value * (to[axis] / value) ** share)];
  });
}

function drawPair() {
  const figure = byId("pair");
  const pair = chosenPair();
  const places = [pair.measure_1, pair.measure_2];
  const axes = places.map(place => logAxis(header(place), runs().values[place]));
  const contours = CONTOURS
    .map(contour => ({ ...contour, ends: contourEnds(pair, contour.level, axes) }))
    .filter(({ ends }) => ends.length > 1);
  const plot = new Plot(figure, ...axes, [...OUTCOMES, ...contours]);
  for (const { ends, dashes } of contours) plot.path(ends, { stroke: INK, "stroke-width": 1.4, "stroke-dasharray": dashes });
  const heights = runs().values[pair.measure_2];
  drawRuns(plot, places, run => (heights[run] > 0 ? heights[run] : null));
  const scores = [["AIC", pair.aic], ["AUC", pair.auc], [SCORES.beta_amplitude, pair.beta_amplitude]]
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name} ${digits(value)}`);
  describe(figure, `${state().name}: ${pairName(pair)}, by ${pairMethod().name}`, [
    `It ranks ${pair.rank} of the pairs: ${scores.join(", ")}.`,
    pair.note && sentence(pair.note),
    state().threshold_caption && "The runs are marked at the median threshold.",
  ]);
  const surface = { method: pairMethod().name, c1: pair.c1, c2: pair.c2, c3: pair.c3 };
  const rows = () => runRows(places).map(run => ({ ...surface, ...run }));
  savable.pair = { names: [...places.map(measureName), pairMethod().name], rows };
}

function drawPairs() {
  byId("pairs").hidden = !pairMethod();
  if (!pairMethod()) return;
  offer("score", offeredScores().map(name => [name, SCORES[name]]), score());
  drawHeatmap();
  drawPair();
}
