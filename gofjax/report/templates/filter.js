for (const form of document.querySelectorAll("form.filters")) {
  const table = form.nextElementSibling.querySelector("table");
  const { departure, effect, words: wanted, count } = form.elements;
  const names = [...table.tHead.rows[0].cells].map((head) => head.textContent);
  const text = (row, name) => row.cells[names.indexOf(name)]?.textContent ?? "-";
  const number = (value) => Number(value).toLocaleString("en");
  const update = () => {
    const rows = [...table.tBodies[0].rows];
    const chosen = departure?.value ? departure.selectedOptions[0] : null;
    const least = parseFloat(effect?.value);
    for (const row of rows) {
      row.hidden =
        (chosen && text(row, "departure") !== chosen.value) ||
        (!isNaN(least) && !(parseFloat(text(row, "effect")) >= least)) ||
        !text(row, "dataset").toLowerCase().includes(wanted.value.toLowerCase());
    }
    const left = form.dataset.total - rows.length;
    const matching = rows.filter((row) => !row.hidden).length;
    count.value = `Showing ${number(matching)} of the ${number(rows.length)} rows on this page.`;
    if (left) count.value += ` The other ${number(left)} are neither filtered nor sorted here.`;
    if (left && chosen) {
      count.value += ` The whole screen has ${number(chosen.dataset.count)} with this departure.`;
    }
  };
  form.addEventListener("input", update);
  form.addEventListener("change", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
}
