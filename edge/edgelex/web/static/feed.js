// One source in detail.

let feed = null; // The one on show.
let detailPlots = [];

class Feed {
  colours = new TermColours();
  plots = [];
  first = 0;
  lines = [];
  alarm = [];
  wave = {};

  constructor(name) {
    this.name = name;
    for (const id of ["tiles", "log", "anomalies", "terms", "trend"]) fill(id, null, () => []);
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
    const isFirst = !this.wave.status;
    this.wave = wave;
    this.showStatus();
    this.draw();
    if (isFirst) await this.pollLists();
  }

  // Its latest status, with the clock that was right at the time of `event`, if one is given.
  stream(event) {
    const { status } = this.wave;
    const originS = event?.origin_s ?? status.origin_s;
    const isOld = event && originS && Date.now() / 1000 - (originS + event.time) > 12 * 3600;
    return { ...status, clock: liveClock(originS), days: Boolean(isOld) };
  }

  async pollLists() {
    if (!this.wave.status) return;
    const { terms, anomalies, alarms, trend } = await ask("lists", { feed: this.name });
    if (this !== feed) return;
    this.colours.update(terms);
    byId("terms").replaceChildren(...termPictures(terms, this.colours));
    const none = (text) => [make("p", "quiet", text)];
    const today = new Date().getHours();
    fill("anomalies", [this.name, today, anomalies], () => (anomalies.length ? anomalies.map((anomaly) => this.anomalyRow(anomaly)) : none("None so far.")));
    fill("log", [this.name, today, alarms], () => (alarms.length ? alarms.map((alarm) => this.alarmRow(alarm)) : none("None since the monitor started.")));
    byId("trend-card").hidden = !trend;
    if (trend) {
      const stream = this.stream();
      const [first, end] = [0, trend.mean.length].map((bins) => (trend.first_s + bins * trend.step_s) * stream.rate_hz);
      byId("trend").replaceChildren(trendPicture(trend, trend.mean.length, "The trend of the heart rate", LEAST_RATE_SPAN), timeAxis(first, end, stream));
    }
  }

  anomalyRow(anomaly) {
    const { sample, end } = anomaly;
    const cells = [when(sample, this.stream(anomaly), 1), reasonChips(anomaly.reasons), `score ${anomaly.score?.toFixed(1) ?? "?"}`];
    return this.row(cells, "anomaly", { sample, end }, (box, picture) => showAnomaly(box, picture, this.stream(picture), 300));
  }

  alarmRow(alarm) {
    const { condition, sample } = alarm;
    const lasted = ({ end }) => (end === null ? "not cleared" : end > sample ? lengthOf(end - sample, this.stream()) : "ended");
    const cells = [when(sample, this.stream(alarm)), make("span", "", badge(alarm.priority), " ", alarm.title), lasted(alarm)];
    return this.row(cells, "alarm", { condition, sample }, (box, picture) => {
      const stream = this.stream(picture);
      const facts = make("span", "quiet", `${when(sample, stream)} · ${lasted(picture)}`);
      box.replaceChildren(make("div", "picture-title", badge(picture.priority), make("h3", "", picture.title), facts), make("p", "why", explain(picture)));
      return drawChannels(box, picture, stream, [sample, picture.end ?? Number.MAX_SAFE_INTEGER], 300, `--${picture.priority}`);
    });
  }

  // A row of a list, which opens on its picture.
  row([time, what, note], route, query, draw) {
    const row = make("button", "row", make("span", "", time), what, make("span", "quiet", `${note} ›`));
    row.dataset.id = JSON.stringify(query);
    row.addEventListener("click", async () => {
      const picture = await ask(route, { feed: this.name, ...query }).catch(() => null);
      for (const plot of detailPlots.splice(0)) plot.destroy();
      byId("detail").showModal();
      if (picture) detailPlots = draw(byId("detail-body"), picture);
      else byId("detail-body").replaceChildren(make("p", "why", "The monitor no longer holds these samples."));
    });
    return row;
  }

  showStatus() {
    const { status } = this.wave;
    const state = stateOf(status);
    // The banner above may be of another source.
    const whose = statuses.length > 1 ? ` of ${this.name}` : "";
    setText("signal-title", `Signal${whose}`);
    setText("about", describeStream(status));
    byId("one").classList.toggle("is-stopped", Boolean(troubleOf(status)?.stopped));
    const [value, unit] = readingOf({ ...status, value: this.lines[status.main]?.at(-1) ?? null });
    const tiles = [
      [(status.has_beats ? "Heart rate" : "Latest value") + whose, value, unit],
      [`State${whose}`, state.title],
      ["Watched", lengthOf(status.samples, status)],
      ["Samples dropped", number(status.dropped), "", status.bad_lines ? counted(status.bad_lines, "bad line") : ""],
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
    const shared = { stream: () => this.stream(), spans: () => this.wave.spans ?? [] };
    const band = { stroke: "transparent", auto: false };
    const waves = Array.from({ length: count }, (_, index) =>
      makePlot(byId("waves"), {
        ...shared,
        height: Math.max((innerWidth < NARROW_PX ? 190 : 250) / count, LEAST_PLOT_PX),
        showTime: false,
        label: channelLabel(status, index),
        yRange: (_, low, high) => rangeOf([low, high], this.wave.status.swings[index] ?? 0),
        series: [
          { stroke: (plot) => (status.has_lanes && index !== status.main ? colour("--normal-5") : this.termStroke(plot)), width: 1.7 },
          { stroke: () => colour("--forecast"), width: 2, auto: false },
          band,
          band,
        ],
        bands: [{ series: [4, 3], fill: () => tint("--forecast", "38") }],
      }),
    );
    const score = makePlot(byId("score"), {
      ...shared,
      height: 96,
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
    const count = Math.max(this.lines.length, 1);
    const layout = JSON.stringify([count, status.rate_hz, status.channels, status.model]);
    if (layout !== this.layout) {
      this.close();
      Object.assign(this, { layout, plots: this.makePlots(count) });
    }
    const shown = Math.round(this.wave.shown / (innerWidth < NARROW_PX ? 2 : 1));
    const ahead = forecast?.lines[0].length ?? 0;
    const xs = Array.from({ length: shown + ahead }, (_, i) => this.end - shown + i);
    const aligned = (values = [], first = this.first) => xs.map((x) => values[x - first] ?? null);
    for (let index = 0; index < count; index++) {
      const future = [0, 1, 2].map((k) => aligned(index !== status.main ? [] : forecast?.lines[k], forecast?.first));
      this.plots[index].setData([xs, aligned(this.lines[index]), ...future]);
    }
    const scores = status.has_beats ? this.beatScores(xs) : aligned(this.alarm);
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
