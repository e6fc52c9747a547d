// Keeps the choices, the screen and the paper in step with the address.

const ROWS_A_PAGE = 50;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const distinct = names => [...new Set(names)].sort(byName);
const shown = { selection: null, rows: [], page: 0 };

function options(selection) {
  const projects = data.projects.filter(project => !selection.project || project.name === selection.project);
  const tables = projects.flatMap(project => project.tables);
  const columns = new Set(tables.filter(table => !selection.table || table.name === selection.table).map(table => table.columns));
  return {
    project: data.projects.map(project => project.name),
    user: data.users,
    group: distinct(["ROLE_ADMIN", ...projects.flatMap(project => project.entries.map(entry => entry.group ?? "ROLE_ADMIN"))]),
    level: ["QUERY", "OPERATION", "MANAGEMENT", "ADMIN"],
    flag: ["on", "off", "unknown"],
    table: distinct(tables.map(table => table.name)),
    column: distinct([...columns].flat()),
  };
}

// A choice that the address names always shows, even if nothing has it.
function showChoices(selection) {
  for (const [key, names] of Object.entries(options(selection))) {
    const control = byId(key);
    const values = !selection[key] || names.includes(selection[key]) ? names : [selection[key], ...names];
    const fingerprint = JSON.stringify(values);
    if (control.fingerprint !== fingerprint) {
      const list = document.createDocumentFragment();
      for (const value of ["", ...values]) list.append(new Option(value || "Any", value));
      control.replaceChildren(list);
      control.fingerprint = fingerprint;
    }
    control.value = selection[key];
  }
  if (byId("search").value !== selection.search) byId("search").value = selection.search;
}

function selectionWords(selection, rows) {
  const chosen = Object.entries(CHOICES).filter(([key]) => selection[key]).map(([key, words]) => `${words} ${selection[key]}`);
  const users = new Set(rows.map(row => row.user)).size;
  const projects = new Set(rows.map(row => row.view.project)).size;
  const found = rows.length ? `${counted(users, "user")} with access to ${counted(projects, "project")}` : "Nobody has such access";
  return `${chosen.length ? `Only ${chosen.join(", ")}` : "Everything"}. ${found}.`;
}

function showAccess(isPaper) {
  const { selection, rows, page } = shown;
  const start = page * ROWS_A_PAGE;
  const isOpen = Boolean(selection.user) || rows.length <= (isPaper ? MOST_ROWS_PRINTED : 12);
  const table = () => (isPaper ? accessOnPaper(rows, selection, isOpen) : accessTable(rows.slice(start, start + ROWS_A_PAGE), selection, isOpen));
  byId("access").replaceChildren(rows.length ? table() : element("p", {}, "None in this selection."));
  byId("pages").hidden = rows.length <= ROWS_A_PAGE;
  byId("range").textContent = `Rows ${start + 1} to ${Math.min(start + ROWS_A_PAGE, rows.length)} of ${rows.length}`;
  // A button that was truly disabled would drop the focus.
  byId("previous").setAttribute("aria-disabled", page === 0);
  byId("next").setAttribute("aria-disabled", start + ROWS_A_PAGE >= rows.length);
}

function showLists(isPaper) {
  byId("findings").replaceChildren(...notes(data.findings, shown.selection, isPaper));
  if (data.changes) {
    const remarks = data.changes.notes.map(note => element("p", { class: "notice" }, note));
    byId("changes").replaceChildren(...remarks, ...notes(data.changes.topics, shown.selection, isPaper));
  }
  showAccess(isPaper);
}

function follow() {
  const selection = readSelection();
  showChoices(selection);
  if (shown.selection && addressOf(shown.selection) === addressOf(selection)) return;
  const wasOnALink = document.activeElement?.tagName === "A";
  Object.assign(shown, { selection, rows: accessRows(selection), page: 0 });
  byId("selection").textContent = selectionWords(selection, shown.rows);
  showLists(false);
  if (wasOnALink) byId("selection").focus();
}

// Typing on in the search is one step for Back, not one for each letter.
function choose(selection, isTypingOn) {
  if (addressOf(selection) !== addressOf(shown.selection)) history[isTypingOn ? "replaceState" : "pushState"](null, "", addressOf(selection));
  follow();
}

function turnPage(button, step) {
  byId(button).addEventListener("click", () => {
    if (byId(button).getAttribute("aria-disabled") === "true") return;
    shown.page += step;
    showAccess(false);
  });
}

for (const key of Object.keys(CHOICES)) {
  byId(key).addEventListener(key === "search" ? "input" : "change", () =>
    choose({ ...shown.selection, [key]: byId(key).value }, key === "search" && shown.selection.search),
  );
}
byId("choices").addEventListener("submit", event => event.preventDefault());
byId("clear").addEventListener("click", () => choose({}));
turnPage("previous", -1);
turnPage("next", 1);
for (const event of ["hashchange", "popstate", "pageshow"]) addEventListener(event, follow);
addEventListener("beforeprint", () => showLists(true));
addEventListener("afterprint", () => showLists(false));

for (const choice of document.querySelectorAll(".about-data")) choice.hidden = !data.hasRestrictions;
if (data.changes) {
  byId("changes-section").hidden = false;
  byId("changes-title").textContent = `Changes since ${data.changes.since}`;
}
follow();
