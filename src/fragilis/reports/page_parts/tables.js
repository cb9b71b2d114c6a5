// Sorting a table by a heading, and folding the details.

// Lets a click, Enter or the space bar do this.
function onActivate(element, action) {
  element.addEventListener("click", action);
  element.addEventListener("keydown", event => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  });
}

// Numbers by value and words by the alphabet. Empty cells come last, whichever the direction.
function compareCells(first, second, direction) {
  if (!first || !second) return Number(!first) - Number(!second);
  const gap = parseFloat(first) - parseFloat(second);
  return direction * (Number.isNaN(gap) ? first.localeCompare(second) : gap);
}

function sortBy(heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const text = row => row.cells[heading.cellIndex].textContent;
  body.append(...[...body.rows].sort((first, second) => compareCells(text(first), text(second), direction)));
}

// A heading holds no button, as Chromium would then not repeat it on each printed page.
function makeSortable(heading) {
  heading.tabIndex = 0;
  onActivate(heading, () => sortBy(heading));
}

// The folds are written open, for a reader without scripts; and they open again for paper.
function foldDetails() {
  const folds = [...document.querySelectorAll("details")];
  let closed = folds;
  const close = () => closed.forEach(fold => (fold.open = false));
  close();
  addEventListener("afterprint", close);
  addEventListener("beforeprint", () => {
    closed = folds.filter(fold => !fold.open);
    closed.forEach(fold => (fold.open = true));
  });
}
