// What the reader has chosen, and the data that follow from it.
const data = JSON.parse(byId("data").textContent);

// A choice stays until the reader changes it. While a limit state has no such method, measure or pair, its
// answer's stands in. Limit states, measures and records are given by their places in the data.
const chosen = { state: 0, measure: data.answer_measure, method: null, score: "beta_amplitude", pair: null, record: 0 };

const state = () => data.states[chosen.state];
const runs = () => data.blocks[state().block];

function method() {
  const named = name => state().methods.find(item => item.name === name);
  return named(chosen.method) ?? named(state().answer_method);
}

function curve() {
  const inMeasure = place => method().curves.find(item => item.measure === place);
  return inMeasure(chosen.measure) ?? inMeasure(data.answer_measure) ?? method().curves[0];
}

const measure = () => curve().measure;
const measureName = place => data.measures[place].name;
const cellOf = (item, column) => item.cells[data.columns.indexOf(column)];

function header(place) {
  const { name, unit } = data.measures[place];
  return unit ? `${name} [${unit}]` : name;
}

// The browser's history keeps the choices, so that Back returns to them.
function rememberChoices() {
  history.replaceState({ ...chosen }, "");
}

// The report may have been written anew since, with fewer limit states.
function recallChoices() {
  if (history.state?.state < data.states.length) Object.assign(chosen, history.state);
}
