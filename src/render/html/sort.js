const names = new Intl.Collator("en", { numeric: true });

// Numbers sort by their full value, whatever digits their cell shows.
function compare(a, b) {
  if ("value" in a.dataset && "value" in b.dataset) return a.dataset.value - b.dataset.value;
  return names.compare(a.textContent, b.textContent);
}

for (const title of document.querySelectorAll("th")) {
  title.addEventListener("click", () => {
    const body = title.closest("table").tBodies[0];
    const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of title.parentElement.cells) other.removeAttribute("aria-sort");
    title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...body.rows];
    rows.sort((a, b) => sign * compare(a.cells[title.cellIndex], b.cells[title.cellIndex]));
    body.replaceChildren();
    for (const row of rows) body.append(row);
  });
}
