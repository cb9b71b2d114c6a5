// Saving a figure as SVG, and its numbers as CSV. A saved file stands alone: it says what it is of.

// For each figure on show: `names`, the parts of its file name; and `rows`, which gives its CSV's rows as objects.
const savable = {};

function csvCell(value) {
  const text = String(value ?? "");
  const isFormula = /^\s*[=+\-@]|^[\t\r]/.test(text) && Number.isNaN(+text);
  const inert = isFormula ? `'${text}` : text;
  return isFormula || /[",\r\n]/.test(text) ? `"${inert.replaceAll('"', '""')}"` : text;
}

function csvText(rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const lines = [columns, ...rows.map(row => columns.map(name => row[name]))];
  // The byte order mark tells Excel that the file is UTF-8.
  return "\ufeff" + lines.map(cells => cells.map(csvCell).join(",") + "\n").join("");
}

function wrapped(text, letters) {
  const lines = [];
  for (const word of text.split(" ")) {
    const fits = lines.length && lines.at(-1).length + word.length < letters;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  return lines;
}

// The figure's drawing, between its title and its remarks.
function svgText(figure) {
  const drawing = figure.querySelector("svg").cloneNode(true);
  const width = +drawing.getAttribute("width");
  const sheet = add(document.createDocumentFragment(), "svg", { width, ...FONT });
  add(sheet, "rect", { width: "100%", height: "100%", fill: "#fff" });
  let y = 2;
  const write = (element, look) => {
    for (const line of wrapped(element.textContent, width / (LETTER_WIDTH + 0.8))) {
      y += 16;
      add(sheet, "text", { x: 4, y, ...look }, line);
    }
  };
  write(figure.querySelector(".title"), { "font-weight": "bold" });
  drawing.setAttribute("y", y + 8);
  sheet.append(drawing);
  y += 8 + Number(drawing.getAttribute("height"));
  for (const remark of figure.querySelectorAll(".remarks p:not(.hint)")) write(remark);
  sheet.setAttribute("height", y + 8);
  return new XMLSerializer().serializeToString(sheet);
}

// Each part is shortened on its own, so that a long name cannot push out what tells two files apart.
function fileName(parts, kind) {
  const plain = part => String(part).replace(/[^\p{L}\p{N}.]+/gu, "-").slice(0, 36).replace(/^-|-$/g, "");
  return `${parts.map(plain).filter(Boolean).join("-")}.${kind}`;
}

function save(figure, kind) {
  const { names, rows } = savable[figure.id];
  const content = kind === "csv" ? csvText(rows().map(row => ({ limit_state: state().name, ...row }))) : svgText(figure);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type: kind === "svg" ? "image/svg+xml" : "text/csv" }));
  link.download = fileName([figure.id, chosen.state + 1, state().name, ...names], kind);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}
