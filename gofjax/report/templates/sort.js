const words = new Intl.Collator("en", { numeric: true });
for (const head of document.querySelectorAll("table.sortable th")) {
  head.addEventListener("click", () => {
    const body = head.closest("table").tBodies[0];
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const isText = head.classList.contains("text");
    const keyed = [...body.rows].map((row) => {
      const text = row.cells[head.cellIndex].textContent;
      return { row, text, number: parseFloat(text.replace(/,|^<= /g, "")) };
    });
    // Missing values go last in either direction.
    keyed.sort((a, b) =>
      isText
        ? (a.text === "-") - (b.text === "-") || sign * words.compare(a.text, b.text)
        : isNaN(a.number) - isNaN(b.number) || sign * (a.number - b.number) || 0,
    );
    for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.append(...keyed.map((item) => item.row));
  });
}
