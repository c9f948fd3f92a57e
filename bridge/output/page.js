// Folds a report's long tables, searches them, and fits tables and charts to the screen and paper.
// Without this script every row is shown.
const PRINTED_ROWS = 300, PAPER_WIDTH = 900, PHONE_WIDTH = 600;
const count = number => number.toLocaleString("en");

function fold(section) {
  const rows = [...section.querySelector("tbody").rows], shown = Number(section.dataset.shown);
  const [search, button, status, printed] =
    ["input", "button", "[role=status]", ".printed"].map(name => section.querySelector(name));
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase());
  const total = texts.at(-1).startsWith("total ") ? rows.at(-1) : null;
  const mostPrinted = section.closest(".crew") ? Infinity : PRINTED_ROWS;
  let open = false;

  function show() {
    const sought = search.value.trim().toLowerCase();
    let found = 0;
    rows.forEach((row, at) => {
      row.hidden = !texts[at].includes(sought);
      found += !row.hidden;
      row.classList.toggle("folded", !open && found > shown && row !== total);
      row.classList.toggle("unprinted", !open && found > mostPrinted && row !== total);
    });
    status.textContent = sought ? `Rows with “${search.value.trim()}”: ${count(found)} of ${count(rows.length)}.` : "";
    button.hidden = found <= shown;
    button.textContent = open ? `Show the first ${shown}` : `Show all ${count(found)} rows`;
    button.setAttribute("aria-expanded", open);
    printed.textContent = open || found <= mostPrinted ? "" :
      `The first ${PRINTED_ROWS} of ${count(found)} rows are printed. To print all, press “Show all” first.`;
  }

  search.hidden = false;
  search.addEventListener("input", show);
  button.addEventListener("click", () => {
    open = !open;
    show();
    if (!open) button.scrollIntoView({block: "nearest"});
  });
  show();
}

// A table that is wider than the screen scrolls. On a phone, each of its rows becomes a card.
function fit(box) {
  const table = box.querySelector("table"), names = [...table.querySelectorAll("th")];
  box.classList.remove("cards");
  box.style.setProperty("--fit", Math.min(1, PAPER_WIDTH / table.offsetWidth));
  if (table.offsetWidth <= box.clientWidth + 1 || innerWidth > PHONE_WIDTH) return;
  box.classList.add("cards");
  for (const cell of table.querySelectorAll("td:not([data-name])")) {
    cell.dataset.name = names[cell.cellIndex]?.textContent ?? "";
  }
}

// A 3D view is cut at its sides on a phone, unless it is less tall and its legend is above it.
function fitScene(chart) {
  if (!chart.layout.scene || innerWidth > PHONE_WIDTH) return;
  Plotly.relayout(chart, {
    height: 480, "legend.orientation": "h", "legend.x": 0, "legend.y": 0.98, "legend.yanchor": "top",
    "scene.domain.y": [0, 0.75],
  });
}

let fittedWidth;
function fitAll() {
  if (fittedWidth !== innerWidth) document.querySelectorAll("section > .table").forEach(fit);
  fittedWidth = innerWidth;
}

document.querySelectorAll("section[data-shown]").forEach(fold);
document.querySelectorAll(".js-plotly-plot").forEach(fitScene);
fitAll();
addEventListener("resize", fitAll);
for (const fold of document.querySelectorAll(".crew details")) {
  fold.addEventListener("toggle", () => fold.parentNode.querySelectorAll(".table").forEach(fit));
}
