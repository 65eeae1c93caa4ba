"use strict";

// Sort a table by a click on a heading. Empty cells go last either way.
const byText = new Intl.Collator("en", { numeric: true }).compare;
for (const heading of document.querySelectorAll(".sortable thead th")) {
  heading.tabIndex = 0;
  heading.onkeydown = (event) => event.key === "Enter" && heading.click();
  heading.onclick = () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const rows = [...body.rows].map((row) => {
      const text = row.cells[heading.cellIndex].textContent.replace(/ [✗?]$|^–$/, "").trim();
      return { row, text, value: Number(text) };
    });
    const numeric = rows.every(({ value }) => !Number.isNaN(value));
    rows.sort((a, b) => !a.text - !b.text || sign * (numeric ? a.value - b.value : byText(a.text, b.text)));
    for (const { row } of rows) body.append(row);
  };
}

// Show a die's row of the table when the pointer is over its cell on a map.
const tip = Object.assign(document.createElement("div"), { id: "tip", hidden: true });
document.body.append(tip);
for (const panel of document.querySelectorAll(".map div")) {
  const { columns, rows } = panel.parentNode.dataset;
  const table = panel.closest("section").querySelector(".dies");
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  panel.onpointerleave = () => (tip.hidden = true);
  panel.onpointermove = ({ clientX, clientY }) => {
    const box = panel.getBoundingClientRect();
    const column = Math.floor((columns * (clientX - box.left)) / box.width);
    const row = Math.floor((rows * (box.bottom - clientY)) / box.height);
    const dies = [...table.querySelectorAll(`[data-cell="${column},${row}"]`)];
    const lines = (die) => [...die.cells].flatMap(({ textContent }, i) => (textContent ? `${headings[i]}: ${textContent}` : []));
    tip.textContent = dies.map((die) => lines(die).join("\n")).join("\n\n");
    tip.hidden = !dies.length;
    tip.style.left = `${Math.min(clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  };
}

addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((d) => (d.open = true)));
