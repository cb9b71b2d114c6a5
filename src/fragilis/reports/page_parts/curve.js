// The chosen curve with its evidence, and the ranking beside it.
const HEADINGS = {
  beta: "β",
  beta_amplitude: "β of amplitude",
  aic: "AIC",
  auc: "AUC",
  cv_log_loss: "log loss",
  first_share: "share first",
  p_fit: "p fit",
};

const sentence = words => `${words[0].toUpperCase()}${words.slice(1)}.`;
const observed = () => state().observed[measure()];
const isAnswer = () => measure() === data.answer_measure && method().name === state().answer_method;

function observedName() {
  if (state().threshold_caption) return "observed, with the threshold's β";
  return state().capacities ? "observed share" : observed().name;
}

function curveLegend() {
  const { lines = [] } = curve();
  const capacity = state().threshold_caption ? "capacity at the median threshold" : "capacity";
  return [
    lines.length > 0 && { words: "curve", sign: "━", colour: BLUE },
    lines.length > 2 && { words: "95 % band", sign: "■", colour: "#b8d8ea" },
    { words: observedName(), sign: state().capacities ? "─" : "■", colour: INK },
    state().capacities && { words: capacity, sign: "◆", colour: INK },
    ...OUTCOMES,
    { words: "beyond the runs", sign: "■", colour: "#ddd" },
  ].filter(Boolean);
}

// It holds the runs, and the curve's rise unless that lies far from them.
function curveAxis() {
  const { levels = [], lines = [] } = curve();
  const [weakest, strongest] = runs().ranges[measure()];
  const rise = levels.filter((_, at) => lines[0][at] > 0.005 && lines[0][at] < 0.995);
  const near = rise.filter(level => level > weakest / 30 && level < strongest * 30);
  return logAxis(header(measure()), [weakest, strongest, ...near]);
}

function shadeBeyondRuns(plot, axis) {
  const [weakest, strongest] = runs().ranges[measure()];
  if (!(weakest > 0)) return;
  for (const [from, to] of [[axis.ends[0], weakest], [strongest, axis.ends[1]]]) {
    plot.path([[from, -1], [to, -1], [to, 2], [from, 2]], { fill: GREY, opacity: 0.13 });
  }
}

function drawFit(plot) {
  const { levels, lines = [] } = curve();
  const [fitted, low, high] = lines.map(line => levels.map((level, at) => [level, line[at]]));
  if (high) plot.path([...low, ...high.reverse()], { fill: BLUE, opacity: 0.2 });
  if (fitted) plot.path(fitted, { stroke: BLUE, "stroke-width": 2.4, class: "fitted" });
}

// The height of the line through the observed shares.
function observedShareAt(intensity) {
  const { x, shares } = observed();
  const after = x.findIndex(value => value >= intensity);
  if (after <= 0) return shares.at(after);
  const part = Math.log(intensity / x[after - 1]) / Math.log(x[after] / x[after - 1]);
  return shares[after - 1] + part * (shares[after] - shares[after - 1]);
}

function drawObserved(plot) {
  const points = observed().x.map((x, at) => ({ x, y: observed().shares[at] }));
  if (!state().capacities) return plot.marks(points, "square", { fill: INK });
  plot.path(points.map(({ x, y }) => [x, y]), { stroke: INK });
  drawCapacities(plot, capacity => ({ x: capacity, y: observedShareAt(capacity) }));
}

// All that the plot shows. `series` tells the curve from each kind of point.
function curveRows() {
  const { levels = [], lines = [] } = curve();
  const intensity = header(measure());
  const [fitted, low = [], high = []] = lines;
  const rows = [
    ...levels.map((level, at) => ({ series: "curve", [intensity]: level, probability: fitted[at], low: low[at], high: high[at] })),
    ...observed().x.map((x, at) => ({ series: "observed", [intensity]: x, probability: observed().shares[at] })),
    ...(state().capacities ? capacityRows() : []),
    ...runRows([measure()]).map(run => ({ series: run.outcome, record: run.record, [intensity]: run[intensity] })),
  ];
  const fit = { method: method().name, median: cellOf(curve(), "median"), beta: cellOf(curve(), "beta") };
  return rows.map(row => ({ ...fit, ...row }));
}

function drawCurve() {
  const figure = byId("curve");
  const axis = curveAxis();
  const plot = new Plot(figure, axis, PROBABILITY, curveLegend());
  shadeBeyondRuns(plot, axis);
  drawFit(plot);
  drawRuns(plot, [measure()], run => (state().failed[run] ? 1.028 : -0.028));
  drawObserved(plot);
  const title = `${state().name} in ${measureName(measure())}, by ${method().name}: ${curve().quoted ?? "no curve"}`;
  describe(figure, title, [
    isAnswer() && curve().quoted && "This is the answer's curve.",
    ...curve().cautions.map(({ words, matters }) => ({ words: sentence(words), matters })),
    state().threshold_caption,
    thinningRemark(),
  ]);
  savable.curve = { names: [measureName(measure()), method().name], rows: curveRows };
}

// In the order in which the reader has sorted them.
function rankingRows() {
  return [...byId("ranking").querySelectorAll("tbody tr")].map(row => {
    const item = method().curves.find(({ measure }) => measure === +row.dataset.measure);
    const cells = Object.fromEntries(data.columns.map(column => [column, cellOf(item, column)]));
    return { method: method().name, ...cells, note: item.cautions.map(({ words }) => words).join("; ") };
  });
}

function drawRanking() {
  const figure = byId("ranking");
  const head = figure.querySelector("thead tr");
  const body = figure.querySelector("tbody");
  head.replaceChildren();
  body.replaceChildren();
  const columns = data.columns
    .filter(column => !/_(low|high)$/.test(column))
    .filter(column => method().curves.some(item => cellOf(item, column)));
  const heading = column => HEADINGS[column] ?? column;
  const style = column => (["measure", "unit"].includes(column) ? "name" : "n");
  for (const column of columns) makeSortable(add(head, "th", { scope: "col", class: style(column) }, heading(column)));
  for (const item of method().curves) {
    const row = add(body, "tr", { "data-measure": item.measure, tabindex: 0 });
    for (const column of columns) {
      add(row, "td", { class: style(column), "data-heading": heading(column) }, cellOf(item, column));
    }
    onActivate(row, () => choose({ measure: item.measure }, "curve"));
  }
  const comparable = columns.includes("beta_amplitude") && "Compare measures by β of amplitude, not by β.";
  describe(figure, `${state().name}: measures ranked by the AIC of ${method().name}`, [
    `A row shows its curve, and a heading sorts. ${comparable || ""}`,
    method().curves.some(item => item.depends_on_levels) && "The rows of measures that were not scaled depend on the levels chosen.",
  ]);
  savable.ranking = { names: [method().name], rows: rankingRows };
}

function markRankingRow() {
  for (const row of byId("ranking").querySelectorAll("tbody tr")) {
    row.setAttribute("aria-current", +row.dataset.measure === measure());
  }
}
