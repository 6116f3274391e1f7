// A table that sorts by any column, and whose rows can be selected.

/**
 * @template T
 * @typedef {[title: string, key: (item: T) => number | string, shown?: (item: T) => string]} Column
 */

/**
 * @template T
 * @param {string} id
 * @param {T[]} items
 * @param {Column<T>[]} columns
 * @param {(index: number) => void} [onSelect]
 */
function sortableTable(id, items, columns, onSelect) {
  const rows = items.map((item, index) => {
    const row = html("tr", {}, ...columns.map(([, key, shown]) => html("td", {}, String((shown ?? key)(item)))));
    if (onSelect) activate(row, () => onSelect(index));
    return row;
  });
  const body = filled(html("tbody"), {}, rows);
  body.addEventListener("keydown", (event) => {
    const row = /** @type {HTMLElement} */ (event.target);
    const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
    if (!(next instanceof HTMLElement)) return;
    event.preventDefault();
    next.focus();
    next.click();
  });
  const heads = columns.map(([title, key]) => {
    const head = html("th", { scope: "col" });
    const sort = () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keys = items.map(key);
      const order = upTo(items.length).sort((a, b) => sign * (Number(keys[a] > keys[b]) - Number(keys[a] < keys[b])));
      for (const index of order) body.append(rows[index]);
    };
    head.append(button(title, sort));
    return head;
  });
  const table = html("table", onSelect ? { id, role: "grid" } : { id }, html("thead", {}, html("tr", {}, ...heads)), body);
  const element = html("div", { class: "scroll" }, table);
  return {
    element,
    /** Marks a row, and scrolls the table, but not the page, to show it. @param {number} chosen */
    select(chosen) {
      rows.forEach((row, index) => {
        row.setAttribute("aria-selected", String(index === chosen));
        row.tabIndex = index === chosen ? 0 : -1;
      });
      const { offsetTop, offsetHeight } = rows[chosen];
      const least = offsetTop + offsetHeight - element.clientHeight;
      element.scrollTop = Math.min(Math.max(element.scrollTop, least), offsetTop - 2 * offsetHeight);
    },
  };
}
