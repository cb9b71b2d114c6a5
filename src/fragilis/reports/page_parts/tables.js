// Sorting any table by a heading, folding the details, and saving.
document.addEventListener("click", event => {
  const head = event.target.closest("th");
  if (!head) return;
  const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1, body = head.closest("table").tBodies[0];
  for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = row => row.cells[head.cellIndex].textContent;
  body.append(...[...body.rows].sort((first, second) => {
    const a = text(first), b = text(second), gap = parseFloat(a) - parseFloat(b);
    if (!a || !b) return !a - !b;
    return sign * (Number.isNaN(gap) ? a.localeCompare(b) : gap);
  }));
});

// They are written open, for a reader without scripts; and they open again for paper.
const folds = [...document.querySelectorAll("details")];
let folded = folds;
const refold = () => folded.forEach(fold => (fold.open = false));
refold();
addEventListener("beforeprint", () => (folded = folds.filter(fold => !fold.open)).forEach(fold => (fold.open = true)));
addEventListener("afterprint", refold);

function csvText(rows) {
  const cell = value => {
    const text = String(value ?? ""), isFormula = /^\s*[=+\-@]|^[\t\r]/.test(text) && Number.isNaN(+text);
    return /[",\r\n]/.test(text) || isFormula ? `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"` : text;
  };
  return "\ufeff" + rows.map(row => row.map(cell).join(",") + "\n").join("");
}

function download(words, kind, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type: kind === "svg" ? "image/svg+xml" : "text/csv" }));
  link.download = `${words.join("-").replace(/[^\p{L}\p{N}.]+/gu, "-").replace(/-+$/, "").slice(0, 100)}.${kind}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}
