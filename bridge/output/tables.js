// Folds a report's long tables, searches them, and fits them to the screen and to paper.
// Without this script every row is shown.
const PRINTED_ROWS = 300, PAPER_WIDTH = 900;
const count = number => number.toLocaleString("en");

function fold(section) {
  const rows = [...section.querySelector("tbody").rows], shown = Number(section.dataset.shown);
  const [search, button, status, printed] =
    ["input", "button", "[role=status]", ".printed"].map(name => section.querySelector(name));
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase());
  const total = texts.at(-1).startsWith("total ") ? rows.at(-1) : null;
  let open = false;

  function show() {
    const sought = search.value.trim().toLowerCase();
    let found = 0;
    rows.forEach((row, at) => {
      row.hidden = !texts[at].includes(sought);
      found += !row.hidden;
      row.classList.toggle("folded", !open && found > shown && row !== total);
      row.classList.toggle("unprinted", !open && found > PRINTED_ROWS && row !== total);
    });
    status.textContent = sought ? `Rows with “${search.value.trim()}”: ${count(found)} of ${count(rows.length)}.` : "";
    button.hidden = found <= shown;
    button.textContent = open ? `Show the first ${shown}` : `Show all ${count(found)} rows`;
    button.setAttribute("aria-expanded", open);
    printed.textContent = open || found <= PRINTED_ROWS ? "" :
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

// A table that is wider than the screen scrolls. If it has sentences, each row becomes a card.
function fit(box) {
  const table = box.querySelector("table"), names = [...table.querySelectorAll("th")];
  box.classList.remove("cards");
  box.style.setProperty("--fit", Math.min(1, PAPER_WIDTH / table.offsetWidth));
  if (table.offsetWidth <= box.clientWidth + 1 || !table.querySelector(".prose")) return;
  box.classList.add("cards");
  for (const cell of table.querySelectorAll("td:not([data-name])")) {
    cell.dataset.name = names[cell.cellIndex]?.textContent ?? "";
  }
}

let fittedWidth;
function fitAll() {
  if (fittedWidth !== innerWidth) document.querySelectorAll("section > .table").forEach(fit);
  fittedWidth = innerWidth;
}

document.querySelectorAll("section[data-shown]").forEach(fold);
fitAll();
addEventListener("resize", fitAll);
