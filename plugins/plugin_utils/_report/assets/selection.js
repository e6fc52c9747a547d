// Reads the page's data, and works out what a selection leaves of it. The selection lives only in the address.
//
// page_data.py writes the data. A user is a position in data.users, and a value that repeats is a position in
// data.parts. A view is what some alike users have in one project.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

// The choices of a selection, each with its words for the line that sums it up. A key is also the id of a control.
const CHOICES = {
  project: "project",
  user: "user",
  group: "through group",
  permission: "permission",
  dataQuery: "data query",
  query: "can query:",
  usage: "last query:",
  table: "table",
  column: "column",
  shown: "shown",
  search: "matches for",
};
// People keep links to a selection, so these two choices keep their older names in the address.
const NAMES_IN_ADDRESS = { permission: "level", dataQuery: "flag" };
const WHOLE_TABLE = ""; // in place of a column's name

// Replaces the positions in a project's data with the objects that they stand for.
function linkUp(project) {
  project.tables = project.tables.map(([name, columns], index) => ({ name, index, columns: data.parts[columns] }));
  project.lastQuery = new Map();
  for (const [day, users] of project.lastQueries) {
    for (const user of users) project.lastQuery.set(user, day);
  }
  for (const view of project.views) {
    view.project = project;
    view.entries = view.entries.map(index => project.entries[index]);
    view.faults = view.faults.map(([index, tables]) => ({ entry: project.entries[index], tables }));
    view.groups = view.entries.map(entry => entry.group).filter(group => group !== null);
    if (view.isSystemAdmin) view.groups.push("ROLE_ADMIN");
  }
}

// The fields of a finding or a change, in the order in which page_data.py lists their parts.
const ITEM_FIELDS = ["text", "users", "project", "group", "permission", "table", "columns", "restriction", "remedy", "failsOtherTables"];

// Returns a finding or a change with those fields that it has. Its remedy is in pieces, without the table's name.
function readItem(positions) {
  const item = {};
  for (const [index, field] of ITEM_FIELDS.entries()) {
    if (positions[index] !== null) item[field] = data.parts[positions[index]];
  }
  return item;
}

// Returns what the users who gained or lost had in the earlier report, by project's name and then by user.
function readEarlierViews() {
  const byProject = new Map();
  for (const [projectName, viewsAndUsers] of data.changes?.earlier ?? []) {
    const byUser = new Map();
    for (const [part, users] of viewsAndUsers) {
      const view = { ...data.parts[part], faults: [] };
      for (const user of users) byUser.set(user, view);
    }
    byProject.set(projectName, byUser);
  }
  return byProject;
}

const bareTexts = new Map(); // a search asks for the names of a few groups once for each of their members

// Returns the text in lower case and without accents, which is how the search compares.
function bare(text) {
  if (!bareTexts.has(text)) bareTexts.set(text, text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase());
  return bareTexts.get(text);
}

// Returns the bare names of all projects, and of all groups through which somebody has access.
function bareProjectAndGroupNames() {
  const names = new Set();
  for (const project of data.projects) {
    names.add(project.name);
    for (const group of project.views.flatMap(view => view.groups)) names.add(group);
  }
  return [...names].map(bare);
}

data.projects.forEach(linkUp);
const changeTopics = data.changes?.topics ?? [];
for (const topic of [...data.findings, ...changeTopics]) topic.items = topic.items.map(readItem);
const projectsByName = new Map(data.projects.map(project => [project.name, project]));
const earlierViews = readEarlierViews();
const lockedUsers = new Set(data.locked);
const bareUsers = data.users.map(bare);
const bareNames = [...bareUsers, ...bareProjectAndGroupNames()];
const bareColumns = new Map(); // by list of columns, which many tables share

// Returns the word for a data_query of true, false or null.
function dataQueryWord(dataQuery) {
  if (dataQuery === null) return "unknown";
  return dataQuery ? "on" : "off";
}

// Returns the view of a user in a project, or undefined if they have no access there.
function viewOf(project, user) {
  if (!project.viewsByUser) {
    project.viewsByUser = new Map();
    for (const view of project.views) {
      for (const member of view.users) project.viewsByUser.set(member, view);
    }
  }
  return project.viewsByUser.get(user);
}

// Returns what restricts a table, or null if it isn't given. `given` is an entry's `gives`, or a view's `sees`.
function limitOf(given, table) {
  const limit = data.limits[data.parts[given][table.index]];
  if (!limit) return null;
  const [hidden, masks, onlyIf, rows] = limit.map(part => data.parts[part]);
  const isFull = hidden.length === 0 && masks.length === 0 && onlyIf.length === 0 && !rows;
  return { hidden, masks, onlyIf, rows, isFull };
}

// Returns the columns of a limit's masks, or of its only_if rules.
function columnsOf(rules) {
  return rules.map(([column]) => column);
}

// The address

// Returns the selection that the address names. A choice that isn't made is "".
function readSelection() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const selection = {};
  for (const key of Object.keys(CHOICES)) selection[key] = parameters.get(NAMES_IN_ADDRESS[key] ?? key) ?? "";
  selection.words = bare(selection.search).split(/\s+/).filter(Boolean);
  selection.dataWords = data.hasRestrictions ? selection.words.filter(isAboutTables) : [];
  selection.userNumber = data.users.indexOf(selection.user);
  return selection;
}

// Returns the address of a selection, which needs only the choices that are made.
function addressOf(selection) {
  const parameters = new URLSearchParams();
  for (const key of Object.keys(CHOICES)) {
    if (selection[key]) parameters.set(NAMES_IN_ADDRESS[key] ?? key, selection[key]);
  }
  return `#${parameters}`;
}

// The search

// Returns what a word finds in a table: WHOLE_TABLE, or else some of its columns, or nothing.
function foundIn(table, word, { isWholeName = false } = {}) {
  const fits = name => (isWholeName ? name === word || name.endsWith(`.${word}`) : name.includes(word));
  table.bareName ??= bare(table.name);
  if (fits(table.bareName)) return [WHOLE_TABLE];
  if (!bareColumns.has(table.columns)) bareColumns.set(table.columns, table.columns.map(bare));
  const names = bareColumns.get(table.columns);
  const prefix = word.includes(".") ? `${table.bareName}.` : "";
  return table.columns.filter((column, index) => fits(prefix + names[index]));
}

// Returns whether a word of the search finds a table or a column.
// A search for "ann" shouldn't bring everyone who sees the column CHANNEL. So a word that is part of the name of a
// user, a group or a project finds only a table or a column of that very name.
function isAboutTables(word) {
  const isWholeName = bareNames.some(name => name.includes(word));
  return data.projects.some(project => project.tables.some(table => foundIn(table, word, { isWholeName }).length > 0));
}

// Returns the columns that the words find in a table, or WHOLE_TABLE. Every word must find something, as in "emp salary".
function searchTable(table, words) {
  const byWord = words.map(word => foundIn(table, word));
  if (byWord.some(matches => matches.length === 0)) return [];
  const columns = [...new Set(byWord.flat())].filter(column => column !== WHOLE_TABLE);
  return columns.length > 0 ? columns : [WHOLE_TABLE];
}

// Returns what the selection's search finds in a table. The answer is kept, since every view asks for it.
function columnsFound(table, selection) {
  if (table.lastSearch?.text !== selection.search) {
    table.lastSearch = { text: selection.search, columns: searchTable(table, selection.dataWords) };
  }
  return table.lastSearch.columns;
}

// Returns the tables and columns that the search finds among what a view sees.
function dataFound(view, selection) {
  if (selection.dataWords.length === 0) return [];
  const matches = [];
  for (const table of tablesSeen(view, selection)) {
    const { hidden } = limitOf(view.sees, table);
    for (const column of columnsFound(table, selection)) {
      if (!hidden.includes(column)) matches.push({ table, column });
    }
  }
  return matches;
}

// Tables

// Returns whether the selection asks who sees some data, and not only who has access.
function isAboutData(selection) {
  return Boolean(selection.table || selection.column || selection.shown);
}

// Returns the project's tables that have the chosen name and the chosen column.
function tablesAskedFor(project, selection) {
  return project.tables.filter(table => {
    if (selection.table && table.name !== selection.table) return false;
    return !selection.column || table.columns.includes(selection.column);
  });
}

// Returns the chosen tables that a view sees as chosen. Without a column, a table is masked if any of its columns is.
function tablesSeen(view, selection) {
  const { column, shown } = selection;
  return tablesAskedFor(view.project, selection).filter(table => {
    const limit = limitOf(view.sees, table);
    if (!limit || limit.hidden.includes(column)) return false;
    if (!shown) return true;
    const isMasked = column ? columnsOf(limit.masks).includes(column) : limit.masks.length > 0;
    return shown === "masked" ? isMasked : !isMasked;
  });
}

// Returns the chosen tables on which every query of the view's users fails.
function brokenTables(view, selection) {
  if (view.faults.length === 0) return [];
  const isBroken = table => view.faults.some(fault => fault.tables.includes(table.index));
  return tablesAskedFor(view.project, selection).filter(isBroken);
}

// Users

// Returns why none of the user's queries works, or none on the chosen table. It returns null if some do.
function obstacle(view, user, selection) {
  if (view.disabled) return "disabled";
  if (lockedUsers.has(user)) return "locked";
  if (view.dataQuery === false) return "data query is off";
  if (view.groups.some(group => group.includes("/"))) return "a group's name holds a slash";
  // A view of the earlier report has no project, and no tables.
  if (!view.project || !data.hasRestrictions) return null;
  const asked = tablesAskedFor(view.project, selection);
  if (asked.length === 0) return null;
  const given = asked.filter(table => data.parts[view.sees][table.index] >= 0);
  if (given.length === 0) return "no table is given";
  const broken = brokenTables(view, selection);
  return given.every(table => broken.includes(table)) ? "a restriction is broken" : null;
}

// Returns whether a user's access in one project fits the choices that are about access.
function hasChosenAccess(view, user, selection) {
  if (selection.permission && view.permission !== selection.permission) return false;
  if (selection.dataQuery && dataQueryWord(view.dataQuery) !== selection.dataQuery) return false;
  if (selection.group && !view.groups.includes(selection.group)) return false;
  if (selection.usage) {
    if (!data.hasHistory || !view.project) return false;
    const wantsActive = selection.usage === "any day";
    if (view.project.lastQuery.has(user) !== wantsActive) return false;
  }
  if (selection.query) {
    const canQuery = obstacle(view, user, selection) === null;
    return selection.query === "no" ? !canQuery : canQuery;
  }
  return true;
}

// Returns those of the users whom the choice of a user and the search leave.
// Each word of the search must be part of the user's name or of one of the other names, or have found some data.
function usersChosen(users, otherNames, selection, { hasFoundData }) {
  let words = selection.words;
  if (words.length > 0) {
    const matched = otherNames.map(bare);
    if (hasFoundData) matched.push(...selection.dataWords);
    words = words.filter(word => !matched.some(name => name.includes(word)));
  }
  return users.filter(user => {
    if (selection.user && user !== selection.userNumber) return false;
    return words.every(word => bareUsers[user].includes(word));
  });
}

// Returns the chosen project, or all of them.
function projectsChosen(selection) {
  return data.projects.filter(project => !selection.project || project.name === selection.project);
}

// Returns the selection's rows, one for each user and project, ordered by user.
function accessRows(selection) {
  const rowsByUser = data.users.map(() => []);
  for (const project of projectsChosen(selection)) {
    for (const view of project.views) {
      const candidates = view.users.filter(user => hasChosenAccess(view, user, selection));
      if (candidates.length === 0) continue;
      const hasFoundData = dataFound(view, selection).length > 0;
      const users = usersChosen(candidates, [project.name, ...view.groups], selection, { hasFoundData });
      if (users.length === 0) continue;
      if (isAboutData(selection) && tablesSeen(view, selection).length === 0) continue;
      for (const user of users) rowsByUser[user].push({ user, view });
    }
  }
  return rowsByUser.flat();
}

// Findings and changes, each of which is an item

// Returns the item with only the chosen users, or null if the selection leaves nothing of it.
function chosenPartOf(item, selection, { isChange }) {
  const project = projectsByName.get(item.project);
  if (selection.project && item.project !== undefined && item.project !== selection.project) return null;
  if (!isAboutChosenData(item, project, selection)) return null;
  const names = [item.project, item.group].filter(name => name !== undefined);
  if (item.users === undefined) {
    return isEntryChosen(item, project, names, selection) ? { ...item, users: [] } : null;
  }

  // An item about an account belongs to a project only through the user's access there.
  const isAccountInProject = selection.project && !item.project;
  const isAboutAccess = selection.permission || selection.dataQuery || selection.group || selection.query || selection.usage;
  const needsView = isAboutAccess || isAccountInProject;
  const hasFoundData = selection.dataWords.length > 0 && isAboutFoundData(item, project, selection);
  const isChosen = user => {
    const views = viewsFor(item, user, selection, { isChange });
    if (needsView && !views.some(view => hasChosenAccess(view, user, selection))) return false;
    const groups = views.flatMap(view => view.groups);
    return usersChosen([user], [...names, ...groups], selection, { hasFoundData }).length > 0;
  };

  let users = item.users;
  if (selection.user) users = users.filter(user => user === selection.userNumber);
  // Looking up views is the costly part, and most selections don't need them.
  if (needsView || selection.words.length > 0) users = users.filter(isChosen);
  return users.length > 0 ? { ...item, users } : null;
}

// Returns a user's views in the item's project, or in the chosen projects if it has none.
// For a change, what the user had before counts too, or a loss would be filtered out by its own result.
function viewsFor(item, user, selection, { isChange }) {
  const projects = item.project === undefined ? projectsChosen(selection) : [projectsByName.get(item.project)];
  const views = projects.filter(Boolean).map(project => viewOf(project, user));
  if (isChange) views.push(earlierViews.get(item.project)?.get(user));
  return views.filter(Boolean);
}

// Returns whether the item concerns the chosen table and column.
function isAboutChosenData(item, project, selection) {
  // A broken restriction can make the queries on every table of its project fail.
  if (item.failsOtherTables && tablesAskedFor(project, selection).length > 0) return true;
  if (selection.table && item.table !== selection.table) return false;
  return !selection.column || isAboutColumn(item, project, selection.column);
}

// Returns whether the item concerns a table or a column that the search finds.
function isAboutFoundData(item, project, selection) {
  const table = tableOf(item, project);
  if (!table) return false;
  return columnsFound(table, selection).some(column => column === WHOLE_TABLE || isAboutColumn(item, project, column));
}

// Returns whether the item concerns a column. One that names no columns concerns all those of its table.
function isAboutColumn(item, project, column) {
  if (item.columns !== undefined) return item.columns.includes(column);
  return Boolean(tableOf(item, project)?.columns.includes(column));
}

// Returns the item's table, or undefined if it has none or that has gone.
function tableOf(item, project) {
  return project?.tables.find(table => table.name === item.table);
}

// Returns whether the selection leaves a finding about a group's entry. A chosen user must hold that entry.
function isEntryChosen(item, project, names, selection) {
  if (selection.dataQuery || selection.query || selection.usage) return false;
  if (selection.permission && item.permission !== selection.permission) return false;
  if (selection.group && item.group !== selection.group) return false;
  if (selection.user && !viewOf(project, selection.userNumber)?.groups.includes(item.group)) return false;
  return selection.words.every(word => names.some(name => bare(name).includes(word)));
}
