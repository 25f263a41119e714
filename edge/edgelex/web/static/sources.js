// How each source stands, and all of them at a glance, the worst first.

// A feed has stopped after this long without a sample, and at least this many sample intervals.
const SILENT_S = 2;
const SILENT_SAMPLES = 3;
// A quiet device has stopped once its report is this late.
const QUIET_GRACE_S = 10;
const WORST_FIRST = ["high", "ended", "medium", "stopped", "low", "unsure", "wait", "good"];

// Why a source's signal is not being judged, or null if it is.
function troubleOf(status) {
  const stopped = (title, detail) => ({ tone: "stopped", stopped: true, title, detail });
  const limitS = status.heartbeat_s ? status.heartbeat_s + QUIET_GRACE_S : Math.max(SILENT_S, SILENT_SAMPLES / (status.rate_hz ?? 1));
  const since = `No ${status.heartbeat_s ? "report" : "sample"} for ${duration(Math.round(status.silent_s))}.`;
  if (status.phase === "ended") return stopped("Feed ended", "The source has no more samples.");
  if (status.silent_s === null) return stopped("No feed yet", "Waiting for the first sample.");
  if (status.signal === "disconnected") return stopped("Feed stopped", `The port is gone. ${since}`);
  if (status.silent_s > limitS) return stopped("Feed stopped", since);
  if (status.signal !== "ok") return { tone: "unsure", title: SIGNAL_WORDS[status.signal] ?? status.signal, detail: "Check the subject and the sensor." };
  if (status.phase !== "monitoring" && status.heartbeat_s) return { tone: "wait", title: "The device has no model", detail: "Nothing is judged until one is pushed." };
  if (status.phase !== "monitoring") return { tone: "wait", title: "Learning what is normal", detail: `${percent(status.learned)} of the samples needed. Nothing is judged yet.` };
  if (status.has_beats && status.rate_bpm === null) return { tone: "wait", title: "No steady beat found", detail: "The heart rate is not known." };
  return null;
}

// An ended alarm is on show only if it has high priority and nobody has acknowledged it.
const toneOf = (alarm) => (alarm.active ? alarm.priority : "ended");
const byTone = (a, b) => WORST_FIRST.indexOf(a.tone) - WORST_FIRST.indexOf(b.tone);

// The worst that can be said of a source.
function stateOf(status) {
  const alarms = status.alarms.map((alarm) => ({ tone: toneOf(alarm), title: alarm.active ? alarm.title : `${alarm.title}, ended`, alarm }));
  return [...alarms, troubleOf(status) ?? { tone: "good", title: "No alarm" }].sort(byTone)[0];
}

// A source's one number, and its unit. An old one is not shown.
function readingOf(status) {
  const trouble = troubleOf(status);
  const value = trouble?.stopped || (trouble && status.has_beats) ? null : status.has_beats ? status.rate_bpm : status.value;
  if (status.has_beats) return [value == null ? "–" : String(Math.round(value)), "/min"];
  return [value == null ? "–" : shortNumber(value), status.units[status.main] ?? ""];
}

const linkTo = (name) => `#${new URLSearchParams({ source: name })}`;
const cards = new Map();

function cardContent(status, state) {
  const [value, unit] = readingOf(status);
  const trouble = troubleOf(status);
  const others = status.alarms.filter((alarm) => alarm !== state.alarm).map((alarm) => (alarm.active ? alarm.title : `${alarm.title}, ended`));
  const notes = [state.alarm?.acknowledged_at && "Acknowledged", ...others, state.alarm ? trouble?.title : trouble?.detail];
  return [
    make("div", "source-state", ...(state.alarm ? [badge(state.alarm.priority)] : []), make("strong", "", state.title)),
    make("div", "source-head", make("h2", "", status.name), make("span", "reading fades", value, make("small", "", ` ${unit}`))),
    sparkline(status.line ?? [], "wave fades", status.swings[status.main] ?? 0),
    make(
      "div",
      "source-foot",
      make("span", "quiet", [...new Set(notes.filter(Boolean))].join(" · ") || status.channels.filter(Boolean).join(", ")),
      ...(status.trend && !notes.some(Boolean) ? [make("span", "quiet trend-note", `rate, ${duration(status.trend.mean.length * status.trend.step_s)}`), sparkline(status.trend.mean, "spark fades", LEAST_RATE_SPAN)] : []),
    ),
  ];
}

// A card is kept from one poll to the next, so that focus and clicks survive.
function showSources(statuses) {
  const box = byId("sources");
  const ranked = statuses.map((status) => ({ ...stateOf(status), status })).sort(byTone);
  for (const [name, card] of cards) {
    if (!statuses.some((status) => status.name === name)) cards.delete(name) && card.remove();
  }
  keepingFocus(() =>
    ranked.forEach((state, index) => {
      const { status } = state;
      if (!cards.has(status.name)) cards.set(status.name, Object.assign(make("a", "source"), { href: linkTo(status.name) }));
      const card = cards.get(status.name);
      card.dataset.tone = state.tone;
      card.classList.toggle("is-stopped", Boolean(troubleOf(status)?.stopped));
      card.replaceChildren(...cardContent(status, state));
      if (box.children[index] !== card) box.insertBefore(card, box.children[index] ?? null);
    }),
  );
}
