// The live page: polls the monitor, and shows all sources or the one that the address names.

const WAVE_EVERY_MS = 250;
const FEEDS_EVERY_MS = 500;
const LISTS_EVERY_MS = 1000;
const GIVE_UP_MS = 3000;

let statuses = [];
let lastAsked = 0;
let lastShown = 0;

async function ask(route, query = {}, options = {}, patienceMs = GIVE_UP_MS) {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), patienceMs);
  try {
    const response = await fetch(`page/${route}?${new URLSearchParams(query)}`, { ...options, signal: stop.signal });
    if (!response.ok) throw new Error(response.statusText, { cause: await response.text() });
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Gives the focus back to the element that had it, or to the one that took its `data-id`.
function keepingFocus(change) {
  const focused = document.activeElement;
  change();
  if (document.activeElement === focused) return;
  const heir = [...document.querySelectorAll("[data-id]")].find((node) => node.dataset.id === focused.dataset.id);
  (focused.isConnected ? focused : (heir ?? byId("state"))).focus({ preventScroll: true });
}

// Replaces a box's children only when what they show has changed, so that clicks survive.
function fill(id, shown, children) {
  const key = JSON.stringify(shown);
  if (byId(id).dataset.key === key) return;
  byId(id).dataset.key = key;
  keepingFocus(() => byId(id).replaceChildren(...children()));
}

// A lone source is always shown in detail.
function showChosen() {
  const asked = new URLSearchParams(location.hash.slice(1)).get("source");
  const name = statuses.length === 1 ? statuses[0].name : statuses.find((status) => status.name === asked)?.name;
  if (name !== feed?.name) {
    feed?.close();
    feed = name === undefined ? null : new Feed(name);
  }
  byId("one").hidden = !feed;
  byId("sources").hidden = Boolean(feed);
  byId("back").hidden = !feed || statuses.length === 1;
  setText("name", name ?? "All sources");
  if (!feed) {
    setText("about", statuses.length ? `${statuses.length}, the worst first` : "");
    showSources(statuses);
  }
}

async function pollFeeds() {
  const turn = ++lastAsked;
  const answer = await ask("feeds", feed || document.hidden ? {} : { glance: 1 });
  if (turn < lastShown) return;
  lastShown = turn;
  statuses = answer;
  // A dialog would hide the banner of a new alarm, and put its buttons out of reach.
  const before = byId("headline").dataset.key;
  banner.hear(statuses);
  if (byId("headline").dataset.key !== before && byId("state").classList.contains("is-new")) byId("detail").close();
  showChosen();
}

function everyPoll() {
  banner.show();
  setText("clock", moment(Date.now() / 1000));
}

async function repeat(poll, everyMs) {
  for (;;) {
    try {
      await poll();
    } catch {
      // The banner tells of a monitor that does not answer. A log of it would grow for ever.
    }
    await new Promise((resolve) => setTimeout(resolve, everyMs));
  }
}

// A source's own charts are old if their poll fails, even while the banner's does not.
async function pollWave() {
  try {
    if (!document.hidden) await feed?.pollWave();
  } catch {
    byId("one").classList.add("is-stopped");
  }
}

const banner = new Banner(pollFeeds);
addEventListener("hashchange", () => {
  showChosen();
  scrollTo(0, 0);
  byId("name").focus({ preventScroll: true });
});
repeat(() => pollFeeds().finally(everyPoll), FEEDS_EVERY_MS);
repeat(pollWave, WAVE_EVERY_MS);
repeat(() => document.hidden || feed?.pollLists(), LISTS_EVERY_MS);
setInterval(everyPoll, FEEDS_EVERY_MS);
