"use strict";
// Names reach the page only as text nodes. Only one page of rows is in the document at a time.
const { projects, kinds, users } = JSON.parse(document.getElementById("data").textContent);
const [filter, previous, next, summary, matrix, paper] = ["filter", "previous", "next", "status", "matrix", "paper"]
  .map((id) => document.getElementById(id));
const CELLS_A_PAGE = 5000, MOST_ROWS_A_PAGE = 100;
const PRINTED_MATRIX = { columns: 8, rows: 1000 };
const LEVELS = ["ADMIN", "MANAGEMENT", "OPERATION", "QUERY"];
let view, page;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// A cell matches if each word occurs in its user, its project, its level or its sources.
function select(text) {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean).slice(0, 30);
  const bits = (...texts) => {
    const all = texts.join("\n").toLowerCase();
    return words.reduce((found, word, index) => found | (all.includes(word) << index), 0);
  };
  const everyWord = 2 ** words.length - 1;
  const inProject = projects.map((name) => bits(name));
  const inKind = kinds.map((kind) => kind && bits(kind.level, kind.remark, ...kind.sources));
  const rows = users.map((user) => {
    const inUser = bits(user.name, user.disabled ? "disabled" : "");
    const matches = user.cells.map((kind, column) => kind && (inUser | inProject[column] | inKind[kind]) === everyWord);
    return { user, matches };
  }).filter((row) => row.matches.includes(true));
  const columns = [...projects.keys()].filter((column) => rows.some((row) => row.matches[column]));
  const size = Math.max(10, Math.min(MOST_ROWS_A_PAGE, Math.floor(CELLS_A_PAGE / columns.length)));
  return { rows, columns, size };
}

function badge(kind) {
  return element("span", `level ${kind.level}`, kind.level);
}

function cell(kind, matches) {
  if (!kind) return element("td", "");
  const remarks = kind.remark ? [element("small", "remark", kind.remark)] : [];
  const sources = kind.sources.map((source) => element("small", "", source));
  return element("td", matches ? "" : "unmatched", badge(kind), ...sources, ...remarks);
}

function heading(scope, ...children) {
  return Object.assign(element("th", "", ...children), { scope });
}

function table(rows) {
  const head = element("tr", "", heading("col", "User"), ...view.columns.map((c) => heading("col", projects[c])));
  const body = rows.map(({ user, matches }) => element(
    "tr", "",
    heading("row", user.name, ...(user.disabled ? [element("small", "remark", "disabled")] : [])),
    ...view.columns.map((column) => cell(kinds[user.cells[column]], matches[column])),
  ));
  return element("table", "", element("thead", "", head), element("tbody", "", ...body));
}

// A matrix too large for paper becomes a list: in each project, the users who have their access in the same way.
function list(column) {
  const names = new Map();
  for (const { user } of view.rows.filter((row) => row.matches[column])) {
    const kind = kinds[user.cells[column]];
    if (!names.has(kind)) names.set(kind, []);
    names.get(kind).push(user.disabled ? `${user.name} (disabled)` : user.name);
  }
  const lines = [...names].sort(([a], [b]) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level)).map(([kind, who]) => {
    const how = [...kind.sources, kind.remark].filter(Boolean).join(", ");
    return element("p", "", badge(kind), element("b", "", ` ${how}: `), who.join(" \u00b7 "));
  });
  return element("section", "", element("h3", "", projects[column]), ...lines);
}

function show(number) {
  page = number;
  const first = page * view.size, rows = view.rows.slice(first, first + view.size);
  matrix.replaceChildren(rows.length ? table(rows) : "");
  matrix.scrollTop = 0;
  summary.textContent = rows.length ? `Users ${first + 1} to ${first + rows.length} of ${view.rows.length}` : "No match";
  previous.disabled = page === 0;
  next.disabled = first + rows.length === view.rows.length;
  previous.hidden = next.hidden = previous.disabled && next.disabled;
}

function refresh() {
  view = select(filter.value);
  show(0);
}

filter.addEventListener("input", refresh);
previous.addEventListener("click", () => show(page - 1));
next.addEventListener("click", () => show(page + 1));
addEventListener("beforeprint", () => {
  const fits = view.columns.length <= PRINTED_MATRIX.columns && view.rows.length <= PRINTED_MATRIX.rows;
  const note = filter.value.trim() ? element("p", "", `Only what matches the filter: ${filter.value}`) : "";
  paper.replaceChildren(note, ...(fits ? [table(view.rows)] : view.columns.map(list)));
});
addEventListener("afterprint", () => paper.replaceChildren());
refresh();
