// Findings and changes: topics, each with items that lead to a selection.

function noteItem(item, isWhole) {
  const { project, table, group } = item;
  const about = [
    project !== undefined && link(project, { project }),
    table !== undefined && link(table, { project, table }),
    group !== undefined && ["group ", link(group, { group })],
  ].filter(Boolean);
  const userOf = (user, index) => [index > 0 && ", ", link(data.users[user], { user: data.users[user], project })];
  const users = isWhole
    ? joined(item.users.map(user => nameOf(data.users[user])), ", ")
    : firstFew(item.users, 8, userOf, button => element("span", {}, " ", button));
  const parts = [item.users.length > 0 && element("b", {}, users), about.length > 0 && joined(about, ", ")].filter(Boolean);
  const text = data.parts[item.text];
  return element("li", {}, joined(parts, " in "), text && `: ${text}`);
}

// One line may stand for many users, and one user for many lines.
function countOf(topic, items) {
  const keysOf = {
    user: item => item.users,
    group: item => [item.group],
    restriction: item => [JSON.stringify([item.project, item.table, item.restriction])],
  }[topic.counts];
  if (keysOf) return new Set(items.flatMap(keysOf)).size;
  return items.reduce((sum, item) => sum + Math.max(item.users.length, 1), 0);
}

function noteTopic(topic, items, isOpen, isWhole) {
  const list = () => [
    topic.why && element("p", { class: "soft" }, topic.why),
    element("ul", {}, firstFew(items, isWhole ? Infinity : 20, item => noteItem(item, isWhole), button => element("li", {}, button))),
  ].filter(Boolean);
  const summary = element("summary", {}, topic.title, " ", element("span", { class: "count" }, counted(countOf(topic, items), topic.counts)));
  const details = element("details", { class: "topic", ...(isOpen && { open: "" }) }, summary, isOpen && list());
  if (!isOpen) details.addEventListener("toggle", () => details.append(...list()), { once: true });
  return details;
}

// On paper everything is written out. On screen a few items are open at once, and many wait for a click.
function notes(topics, selection, isWhole) {
  const chosen = topics.map(topic => topic.items.map(item => chosenPartOf(item, selection, topics !== data.findings)).filter(Boolean));
  const isOpen = isWhole || chosen.flat().length <= 6;
  const found = topics.map((topic, index) => chosen[index].length > 0 && noteTopic(topic, chosen[index], isOpen, isWhole));
  return found.some(Boolean) ? found.filter(Boolean) : [element("p", {}, "None in this selection.")];
}
