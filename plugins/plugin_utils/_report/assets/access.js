// The table of who has what.

const MOST_ROWS_PRINTED = 500; // beyond that, users who hold the same are printed together

function sourceWords(entry) {
  return entry.group === null ? "own entry" : `group ${entry.group}`;
}

function through(view) {
  const isSeveral = view.entries.length + Number(view.isSystemAdmin) > 1;
  const sources = view.entries.map(entry => [
    entry.group === null ? "own entry" : ["group ", link(entry.group, { group: entry.group })],
    isSeveral && ` (${entry.level})`,
  ]);
  if (view.isSystemAdmin) sources.push("system administrator");
  return element("ul", {}, sources.map(source => element("li", {}, source)));
}

// Where a user has several entries, which of them a restriction comes from.
function setBy(view, table, has) {
  const entries = view.entries.filter(entry => limitOf(entry.gives, table) && has(limitOf(entry.gives, table)));
  return view.entries.length > 1 ? ` (${entries.map(sourceWords).join(", ")})` : "";
}

function rowWords(view, table) {
  const filters = [...new Set(view.entries.map(entry => limitOf(entry.gives, table)?.rows).filter(Boolean))];
  return filters.map(rows => `where ${rows}${setBy(view, table, given => given.rows === rows)}`).join(", or ");
}

function maskWords(view, table, [column, how]) {
  return `masked ${how}${setBy(view, table, given => given.masks.some(([name]) => name === column))}`;
}

function onlyIfWords(view, table, [column, text]) {
  return text + setBy(view, table, given => given.onlyIf.some(([name]) => name === column));
}

function tableWords(view, table, limit) {
  const words = [];
  if (limit.hidden.length) words.push(`hidden: ${limit.hidden.length < table.columns.length ? limit.hidden.join(", ") : "every column"}`);
  words.push(...limit.masks.map(mask => `${mask[0]} ${maskWords(view, table, mask)}`));
  words.push(...limit.onlyIf.map(rule => onlyIfWords(view, table, rule)));
  if (limit.rows) words.push(`only rows ${rowWords(view, table)}`);
  return words.join("; ") || "every column and row";
}

function columnWords(view, table, limit, column) {
  const words = limit.masks.filter(([name]) => name === column).map(mask => maskWords(view, table, mask));
  const rows = limit.onlyIf.filter(([name]) => name === column).map(rule => onlyIfWords(view, table, rule));
  if (limit.rows) rows.push(rowWords(view, table));
  if (rows.length) words.push(`on some rows: ${rows.join("; ")}`);
  return words.join(", ") || "plainly";
}

function tableItem(view, table, selection) {
  const limit = limitOf(view.sees, table);
  const { column } = selection;
  const possible = view.entries.filter(entry => {
    const given = limitOf(entry.gives, table);
    return given && !(column && given.hidden.includes(column));
  });
  // An entry whose restrictions Kylin doesn't show counts as giving everything, and may in truth hide this.
  const givers = possible.filter(entry => !entry.isUnknown);
  return element(
    "li",
    {},
    link(column ? `${table.name}.${column}` : table.name, { project: view.project.name, table: table.name, column }),
    ": ",
    column ? columnWords(view, table, limit, column) : tableWords(view, table, limit),
    view.entries.length > 1 && givers.length > 0 && element("span", { class: "soft" }, `. Given by ${givers.map(sourceWords).join(", ")}`),
    !possible.length && !view.isSystemAdmin && [". ", element("span", { class: "mark" }, "No entry gives it, and Kylin shows it all the same")],
  );
}

function sees(view, user, selection, isOpen) {
  const tables = tablesSeen(view, selection);
  const restricted = tables.filter(table => !limitOf(view.sees, table).isFull).length;
  const list = () => element("ul", {}, tables.map(table => tableItem(view, table, selection)));
  const cause = obstacle(view, user, selection);
  const remark = cause && tables.length > 0 && element("div", {}, element("span", { class: "mark" }, `can't query now: ${cause}`));
  if (isAboutData(selection)) return [list(), remark];
  if (!tables.length) return "no table";
  if (!restricted && tables.length === view.project.tables.length) return ["all tables, unrestricted", remark];

  const summary = `${tables.length} of ${counted(view.project.tables.length, "table")}, ${restricted} restricted`;
  const details = element("details", isOpen ? { open: "" } : {}, element("summary", {}, summary), isOpen && list());
  if (!isOpen) details.addEventListener("toggle", () => details.append(list()), { once: true });
  return [details, remark];
}

function accessTable(rows, selection, isOpen) {
  const cells = {
    Project: view => link(view.project.name, { project: view.project.name }),
    Level: view => levelBadge(view.level),
    "Data query": view => flagWord(view.flag),
    Through: through,
    ...(data.hasRestrictions && { Sees: (view, user) => sees(view, user, selection, isOpen) }),
  };
  const titles = ["User", ...Object.keys(cells)].map(title => element("th", { scope: "col", class: title }, title));
  const body = rows.map(({ user, view }) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, userLink(user), view.disabled && [" ", element("span", { class: "mark" }, "disabled")]),
      Object.entries(cells).map(([title, cell]) => element("td", { "data-label": title }, element("div", {}, cell(view, user)))),
    ),
  );
  return element("table", {}, element("thead", {}, element("tr", {}, titles)), element("tbody", {}, body));
}

function accessOnPaper(rows, selection) {
  if (rows.length <= MOST_ROWS_PRINTED) return accessTable(rows, selection, true);
  const usersByView = new Map();
  for (const { user, view } of rows) {
    if (!usersByView.has(view)) usersByView.set(view, []);
    usersByView.get(view).push(user);
  }
  const paragraph = view => {
    const sources = [...view.entries.map(sourceWords), ...(view.isSystemAdmin ? ["system administrator"] : [])];
    const held = `${view.level}, data query ${flagWord(view.flag)}${view.disabled ? ", disabled" : ""}, through ${sources.join(", ")}`;
    const seen = data.hasRestrictions && element("div", { class: "soft" }, sees(view, null, selection, true));
    const names = usersByView.get(view).map(user => [nameOf(data.users[user]), lockedUsers.has(user) && " (locked)"]);
    return [element("p", {}, element("b", {}, held), ": ", joined(names, ", ")), seen];
  };
  const section = project => {
    const views = project.views.filter(view => usersByView.has(view));
    return views.length > 0 && [element("h3", {}, project.name), views.map(paragraph)];
  };
  return element("div", {}, data.projects.map(section));
}
