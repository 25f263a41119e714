// The live page: polls the monitor, and says at once when the monitor or its feed has stopped.

const WAVE_EVERY_MS = 250;
const LISTS_EVERY_MS = 1000;
const GIVE_UP_MS = 3000;
// A feed has stopped after this long without a sample, and at least this many sample intervals.
const SILENT_S = 2;
const SILENT_SAMPLES = 3;
const ALARM_SHOWN_S = 6;
const NARROW_PX = 620;

let feed = null; // The one on show.
let detailPlots = [];
let answeredAt = performance.now();


async function ask(route, query = {}) {
  const response = await fetch(`page/${route}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(GIVE_UP_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// The tone, the headline and the detail of a feed's state.
function stateOf(status) {
  const limitS = Math.max(SILENT_S, SILENT_SAMPLES / (status.rate_hz ?? 1));
  const since = status.silent_s === null ? "" : `No sample for ${duration(Math.round(status.silent_s), 1)}.`;
  if (status.phase === "ended") return ["stopped", "Feed ended", "The source has no more samples."];
  if (status.silent_s === null) return ["stopped", "No feed yet", "Waiting for the first sample."];
  if (status.signal === "disconnected") return ["stopped", "Feed stopped", `The port is gone. ${since}`];
  if (status.silent_s > limitS) return ["stopped", "Feed stopped", since];
  if (status.signal !== "ok") {
    const tone = ["flat", "no_beat"].includes(status.signal) ? "alarm" : "warn";
    return [tone, SIGNAL_WORDS[status.signal], "Check the subject and the sensor."];
  }
  if (status.phase === "learning") return ["wait", "Learning what is normal", `${percent(status.learned)} of the samples needed. No alarms yet.`];
  return ["good", "Monitoring", "The signal is good."];
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showState([tone, title, detail]) {
  byId("state").dataset.tone = tone;
  setText("state-title", title);
  setText("state-detail", detail);
  document.body.classList.toggle("is-stopped", tone === "stopped");
  document.title = `${title} · edgelex`;
}

// Replaces a box's children only when what they show has changed, so that focus and clicks survive.
function fill(id, shown, children) {
  const key = JSON.stringify(shown);
  if (byId(id).dataset.key === key) return;
  byId(id).dataset.key = key;
  byId(id).replaceChildren(...children());
}

class Feed {
  colours = new TermColours();
  plots = [];
  first = 0;
  lines = [];
  alarm = [];
  wave = {};
  anomalies = [];

  constructor(name) {
    this.name = name;
    setText("name", name);
  }

  get end() {
    return this.first + this.alarm.length;
  }

  close() {
    for (const plot of this.plots.splice(0)) plot.destroy();
  }

  async pollWave() {
    const wave = await ask("wave", { feed: this.name, since: this.alarm.length ? this.end : -1 });
    if (this !== feed) return;
    if (wave.first !== this.end || wave.lines.length !== this.lines.length) {
      Object.assign(this, { first: wave.first, lines: wave.lines.map(() => []), alarm: [] });
    }
    const spare = Math.max(this.alarm.length + wave.alarm.length - wave.shown, 0);
    this.lines = this.lines.map((line, index) => line.concat(wave.lines[index]).slice(spare));
    this.alarm = this.alarm.concat(wave.alarm).slice(spare);
    this.first += spare;
    this.wave = wave;
    this.showStatus();
    this.draw();
  }

  async pollLists() {
    const { terms, anomalies } = await ask("lists", { feed: this.name });
    if (this !== feed) return;
    this.anomalies = anomalies;
    this.colours.update(terms);
    byId("terms").replaceChildren(...termPictures(terms, this.colours));
    const rateHz = this.wave.status?.rate_hz;
    fill("anomalies", [this.name, rateHz, anomalies], () =>
      anomalies.length ? anomalies.map((anomaly) => this.row(anomaly, rateHz)) : [make("p", "quiet", "None so far.")],
    );
  }

  row(anomaly, rateHz) {
    const score = make("span", "quiet", `score ${anomaly.score?.toFixed(1) ?? "?"} ›`);
    const row = make("button", "row", make("span", "", position(anomaly.sample, rateHz, 1)), reasonChips(anomaly.reasons), score);
    row.addEventListener("click", () => this.open(anomaly));
    return row;
  }

  async open({ sample, end }) {
    const picture = await ask("anomaly", { feed: this.name, sample, end }).catch(() => null);
    for (const plot of detailPlots.splice(0)) plot.destroy();
    byId("detail").showModal();
    if (picture) detailPlots = showAnomaly(byId("detail-body"), picture, this.wave.status, 300);
    else byId("detail-body").replaceChildren(make("p", "why", "The monitor no longer holds this anomaly's waveform."));
  }

  showStatus() {
    const { status, marks = [] } = this.wave;
    const rateHz = status.rate_hz;
    const state = stateOf(status);
    const latest = this.anomalies[0];
    const isFresh = latest && this.end - latest.end < Math.min(ALARM_SHOWN_S * (rateHz ?? Infinity), this.wave.shown);
    const words = latest?.reasons.map((reason) => REASON_WORDS[reason] ?? "").join(" ");
    showState(state[0] === "good" && isFresh ? ["alarm", "Anomaly", words] : state);
    setText("about", describeStream(status));

    const beats = marks.filter((mark) => mark.type === "beat");
    const perMinute = (60 * (beats.length - 1)) / (beats.at(-1)?.time - beats[0]?.time);
    const rate = beats.length > 2 && state[0] === "good" ? Math.round(perMinute) : "–";
    const tiles = [
      status.has_beats ? ["Rate", rate, "a minute"] : ["Term now", marks.at(-1)?.term ?? "–"],
      ["Anomalies", number(status.anomalies)],
      ["Watched", ...duration(status.samples, rateHz).split(" ")],
      ["Samples dropped", number(status.dropped), status.bad_lines ? `bad lines: ${number(status.bad_lines)}` : ""],
    ];
    fill("tiles", tiles, () => tiles.map((cells) => tile(...cells)));
  }

  // Each term's stretch as [start, end, term]. A beat reaches part of the way to its neighbours.
  stretches() {
    const marks = this.wave.marks ?? [];
    const usual = 0.8 * (this.wave.status.rate_hz ?? 1);
    return marks.map((mark, i) => {
      if (mark.type === "segment") return [mark.sample, mark.end, mark.term];
      const before = Math.min(mark.sample - (marks[i - 1]?.sample ?? -Infinity), 2 * usual);
      const after = Math.min((marks[i + 1]?.sample ?? mark.sample + usual) - mark.sample, 2 * usual);
      return [mark.sample - 0.3 * before, mark.sample + 0.7 * after, mark.term];
    });
  }

  // A stroke that changes colour where the term does.
  termStroke(plot) {
    const { left, width } = plot.bbox;
    const { min, max } = plot.scales.x;
    if (!(width > 0 && max > min)) return colour("--pending");
    const stroke = plot.ctx.createLinearGradient(left, 0, left + width, 0);
    let reached = 0;
    const stop = (sample, name) => {
      reached = Math.min(Math.max((sample - min) / (max - min), reached), 1);
      stroke.addColorStop(reached, colour(name));
    };
    stop(min, "--pending");
    for (const [start, end, term] of this.stretches()) {
      stop(start, "--pending");
      stop(start, this.colours.of(term));
      stop(end, this.colours.of(term));
      stop(end, "--pending");
    }
    return stroke;
  }

  makePlots(count) {
    const { status } = this.wave;
    const shared = { rateHz: status.rate_hz, spans: () => this.wave.spans ?? [] };
    const band = { stroke: "transparent", auto: false };
    const waves = Array.from({ length: count }, (_, index) =>
      makePlot(byId("waves"), {
        ...shared,
        height: Math.max((innerWidth < NARROW_PX ? 190 : 250) / count, 110),
        showTime: false,
        label: channelLabel(status, index),
        series: [
          { stroke: (plot) => this.termStroke(plot), width: 1.7 },
          { stroke: () => colour("--forecast"), width: 2, auto: false },
          band,
          band,
        ],
        bands: [{ series: [4, 3], fill: () => tint("--forecast", "38") }],
      }),
    );
    const score = makePlot(byId("score"), {
      ...shared,
      height: 120,
      yRange: (_, __, highest) => [0, Math.max(1.6, 1.08 * highest)],
      series: [
        { stroke: () => colour("--quiet"), fill: () => tint("--quiet", "22"), width: 1.4 },
        { stroke: () => colour("--bad"), width: 1.4, dash: [6, 5] },
      ],
    });
    return [...waves, score];
  }

  draw() {
    const { status, forecast } = this.wave;
    const count = Math.min(Math.max(this.lines.length, 1), MOST_CHANNELS_DRAWN);
    const layout = JSON.stringify([count, status.rate_hz, status.channels]);
    if (layout !== this.layout) {
      this.close();
      Object.assign(this, { layout, plots: this.makePlots(count) });
    }
    const shown = Math.round(this.wave.shown / (innerWidth < NARROW_PX ? 2 : 1));
    const ahead = forecast?.lines[0].length ?? 0;
    const xs = Array.from({ length: shown + ahead }, (_, i) => this.end - shown + i);
    const placed = (values = [], first = this.first) => xs.map((x) => values[x - first] ?? null);
    for (let index = 0; index < count; index++) {
      const future = [0, 1, 2].map((k) => placed(index ? [] : forecast?.lines[k], forecast?.first));
      this.plots[index].setData([xs, placed(this.lines[index]), ...future]);
    }
    const scores = status.has_beats ? this.beatScores(xs) : placed(this.alarm);
    this.plots[count].setData([xs, scores, xs.map(() => 1)]);
  }

  // A beat is judged a second or two after it, and its score belongs under the beat.
  beatScores(xs) {
    const scores = xs.map(() => null);
    const within = (sample) => Math.max(Math.round(sample) - xs[0], 0);
    this.stretches().forEach(([start, end], i) => scores.fill(this.wave.marks[i].score, within(start), within(end)));
    return scores;
  }
}

function choose(name) {
  feed?.close();
  feed = new Feed(name);
}

async function pollFeeds() {
  const feeds = await ask("feeds");
  if (feeds.length && !feeds.some(({ name }) => name === feed?.name)) choose(feeds[0].name);
  const buttons = feeds.length > 1 ? feeds.map((status) => [status.name, ...stateOf(status).slice(0, 2)]) : [];
  fill("feeds", [buttons, feed?.name], () =>
    buttons.map(([name, tone, title]) => {
      const button = make("button", "", tone === "good" ? name : `${name}: ${title.toLowerCase()}`);
      button.dataset.tone = tone;
      button.setAttribute("aria-current", name === feed.name);
      button.addEventListener("click", () => choose(name));
      return button;
    }),
  );
  await feed?.pollLists();
}

async function pollWave() {
  if (!feed) return;
  await feed.pollWave();
  answeredAt = performance.now();
}

// Stale numbers must never pass for live ones, whatever the reason for the silence.
function watchSilence() {
  const silentMs = performance.now() - answeredAt;
  if (silentMs < GIVE_UP_MS) return;
  showState(["stopped", "Monitor not answering", `Nothing heard for ${duration(Math.round(silentMs / 1000), 1)}. What is shown is old.`]);
}

async function repeat(poll, everyMs) {
  for (;;) {
    await poll().catch((error) => console.debug(error));
    await new Promise((resolve) => setTimeout(resolve, everyMs));
  }
}

repeat(pollFeeds, LISTS_EVERY_MS);
repeat(pollWave, WAVE_EVERY_MS);
setInterval(watchSilence, 500);
