// Whatever comes from the model is set as text, and never as HTML.
const byId = (id) => document.getElementById(id);
const nameOf = (row) => row.title ?? String(row.item);
const opinions = new Map(); // by item, oldest first: its row, and whether it is liked
const latest = {}; // by kind of request, so that a slow answer never replaces a later one

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// JavaScript would round an id above 2^53, so ids keep the digits that the server wrote.
const exactIds = (key, value, context) =>
  key === "item" && typeof value === "number" ? (context?.source ?? String(value)) : value;

async function ask(path, query, body) {
  const headers = { "Content-Type": "application/json" };
  if (byId("token").value) headers.Authorization = `Bearer ${byId("token").value}`;
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { headers, ...options });
  byId("login").hidden = response.status !== 401;
  const answer = JSON.parse(await response.text(), exactIds);
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

async function show(id, request) {
  const turn = (latest[id] = {});
  const [rows, error] = await request.then((rows) => [rows, ""], (fault) => [[], fault.message]);
  if (latest[id] !== turn) return;
  byId(id).replaceChildren(...rows.map(entry));
  if (id === "list") byId("error").textContent = error || (rows.length ? "" : "No item matches.");
}

function entry(row) {
  const reasons = row.because ?? [];
  const others = reasons.filter((reason) => reason.item !== row.item).map(nameOf);
  const notes = [
    ...(others.length < reasons.length ? ["Had before"] : []),
    ...(others.length ? [`Because of ${others.join(" · ")}`] : []),
  ];
  const text = element("div", {}, nameOf(row), element("p", { className: "note" }, notes.join(". ")));
  const button = (label, isLiked) =>
    element("button", { onclick: () => judge(row, isLiked), ariaLabel: `${label} ${nameOf(row)}` }, label);
  return element("li", {}, text, button("Like", true), button("Dislike", false));
}

function judge(row, isLiked) {
  opinions.delete(row.item);
  if (isLiked !== undefined) opinions.set(row.item, { row, isLiked });
  byId("user").value = "";
  showList();
}

function showList() {
  const user = byId("user").value.trim();
  const where = byId("where").value.trim();
  const controls = { reasons: true, diversity: byId("diversity").value, ...(where && { where }) };
  if (byId("new").checked) controls.include_seen = false;
  const chip = ({ row, isLiked }) => {
    const text = `${isLiked ? "Liked" : "Disliked"}: ${nameOf(row)} ×`;
    return element("li", {}, element("button", { onclick: () => judge(row), title: "Remove" }, text));
  };
  byId("opinions").replaceChildren(...[...opinions.values()].map(chip));
  byId("opinions").hidden = Boolean(user);
  if (user) {
    byId("heading").textContent = `For user ${user}`;
    return show("list", ask("recommend", { user, ...controls }));
  }
  const items = (isLiked) => [...opinions.keys()].filter((item) => opinions.get(item).isLiked === isLiked);
  const [liked, disliked] = [items(true), items(false)];
  byId("heading").textContent = opinions.size ? "For these likes and dislikes" : "For a new visitor";
  return show("list", ask("recommend-new", {}, { liked, disliked, exclude: liked, ...controls }));
}

const search = () => show("found", ask("search", { q: byId("search").value, n: 5 }));

async function start() {
  try {
    const about = await ask("about", {});
    byId("about").textContent = `${about.users.toLocaleString()} users and ${about.items.toLocaleString()} items ·`;
    byId("columns").textContent = `Columns: ${[...new Set(["item", ...about.columns])].join(", ")}`;
    byId("users").replaceChildren(...about.some_users.map((value) => element("option", { value })));
    byId("new-label").hidden = !about.has_repeats;
  } catch (fault) {
    byId("error").textContent = byId("login").hidden ? fault.message : "The token is missing or wrong.";
    return;
  }
  search();
  showList();
}

byId("search").oninput = search;
for (const id of ["user", "diversity", "new"]) byId(id).oninput = showList;
byId("where").onchange = showList;
byId("login").onsubmit = (event) => {
  event.preventDefault();
  start();
};
start();
