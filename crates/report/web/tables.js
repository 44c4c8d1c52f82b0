// Sorts each table by any column, and filters the long ones. It stands alone, for the cohort's page has it too.

const LEAST_SORTED_ROWS = 3;
const LEAST_FILTERED_ROWS = 13;

const alphabet = new Intl.Collator("en", { numeric: true });

/** @param {Node | undefined} cell */
function textOf(cell) {
  return (cell?.textContent ?? "").trim().replaceAll("−", "-").toLowerCase();
}

/**
 * Rows in the order of a column, with those that have no value last.
 * @param {HTMLTableRowElement[]} rows
 * @param {number} column
 * @param {number} sign 1 for ascending, −1 for descending, 0 for the order given.
 */
function sorted(rows, column, sign) {
  if (!sign) return rows;
  const keyed = rows.map((row) => ({ row, text: textOf(row.cells[column]) }));
  const isBlank = (/** @type {{text: string}} */ { text }) => ["", "–"].includes(text);
  const filled = keyed.filter((each) => !isBlank(each));
  const isNumeric = filled.every(({ text }) => Number.isFinite(+text));
  filled.sort((a, b) => sign * (isNumeric ? +a.text - +b.text : alphabet.compare(a.text, b.text)));
  return [...filled, ...keyed.filter(isBlank)].map(({ row }) => row);
}

/**
 * @param {HTMLTableElement} table
 * @param {HTMLTableRowElement[]} rows
 */
function addSorting(table, rows) {
  const heads = [...table.rows[0].cells];
  heads.forEach((head, column) => {
    const button = Object.assign(document.createElement("button"), { type: "button", className: "sort" });
    button.append(...head.childNodes);
    button.onclick = () => {
      const sign = { ascending: -1, descending: 0 }[head.getAttribute("aria-sort") ?? ""] ?? 1;
      for (const other of heads) other.removeAttribute("aria-sort");
      if (sign) head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      table.tBodies[0].append(...sorted(rows, column, sign));
    };
    head.append(button);
  });
}

/**
 * @param {HTMLTableElement} table
 * @param {HTMLTableRowElement[]} rows
 */
function addFilter(table, rows) {
  const input = Object.assign(document.createElement("input"), {
    type: "search",
    placeholder: "Filter the rows",
    ariaLabel: "Filter the rows",
    autocomplete: "off",
  });
  const count = document.createElement("output");
  const texts = rows.map((row) => [...row.cells].map(textOf).join(" "));
  input.oninput = () => {
    const wanted = textOf(new Text(input.value)).split(/\s+/);
    const hidden = rows.filter((row, at) =>
      row.classList.toggle("filtered-out", !wanted.every((word) => texts[at].includes(word))),
    );
    count.value = hidden.length ? `${rows.length - hidden.length} of ${rows.length} rows` : "";
  };
  const bar = Object.assign(document.createElement("div"), { className: "filter" });
  bar.append(input, count);
  table.parentElement?.before(bar);
}

for (const table of document.querySelectorAll("table")) {
  const rows = [...(table.tBodies[0]?.rows ?? [])];
  if (rows.length >= LEAST_SORTED_ROWS) addSorting(table, rows);
  if (rows.length >= LEAST_FILTERED_ROWS && !table.closest("[data-unfiltered]")) addFilter(table, rows);
}

export {};
