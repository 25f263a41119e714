// The pieces that the live page and the report both draw. Text only ever enters the document as
// text nodes, so a name can hold anything.
"use strict";

const SIGNAL_WORDS = {
  ok: "Good",
  flat: "Flat line",
  clipped: "Clipped",
  noisy: "Too noisy to judge",
  lead_off: "Lead off",
  gap: "Samples missing",
  no_beat: "No beat",
  disconnected: "Disconnected",
};

const REASON_WORDS = {
  shape: "The shape is unlike the normal ones.",
  rare_term: "This pattern is rare in the stream.",
  amplitude: "The swing is larger or smaller than usual.",
  level: "The level is outside its usual range.",
  roughness: "The signal is rougher or smoother than usual.",
  stuck: "The value stopped changing.",
  surprise: "It went where the forecast did not expect.",
  pause: "The wait for a beat was too long.",
  fast: "The rate is too high.",
  slow: "The rate is too low.",
  run: "Several abnormal beats came in a row.",
  bigeminy: "Every second beat is abnormal.",
  trigeminy: "Every third beat is abnormal.",
  quadrigeminy: "Every fourth beat is abnormal.",
  transition: "This state rarely follows the one before.",
  duration: "The state lasted an unusual time.",
};

const NORMAL_COLOURS = 6;
const RARE_COLOURS = 5;
const MOST_CHANNELS_DRAWN = 4;
const MOST_TERMS_DRAWN = 12;

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en");
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const tint = (name, alpha) => `${colour(name)}${alpha}`;

function make(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function makeSvg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${(100 * share).toFixed(share < 0.1 || (share > 0.99 && share < 1) ? 1 : 0)}%`;
}

// A place in the stream: its time from the start, or with no rate its sample's number.
function position(sample, rateHz, decimals = 0) {
  if (!rateHz) return `#${number(Math.round(sample))}`;
  const seconds = Number((sample / rateHz).toFixed(decimals));
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const days = Math.floor(seconds / 86400);
  const hours = Math.floor(seconds / 3600) % 24;
  const rest = (seconds % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${days ? `${days}d ` : ""}${hours}:${two((seconds / 60) % 60)}:${rest}`;
}

function duration(samples, rateHz) {
  if (!rateHz) return `${number(samples)} samples`;
  const seconds = samples / rateHz;
  const units = [["days", 86400], ["h", 3600], ["min", 60]];
  const [unit, size] = units.find(([, length]) => seconds >= 2 * length) ?? ["s", 1];
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

// Gives each term the least used colour of its kind, and lets it keep that.
class TermColours {
  #slots = new Map();

  update(terms) {
    const kept = new Map();
    const fresh = [];
    for (const term of terms) {
      const slot = this.#slots.get(term.number);
      if (slot?.startsWith("--normal") === term.normal) kept.set(term.number, slot);
      else fresh.push(term);
    }
    for (const term of fresh) {
      const [kind, count] = term.normal ? ["normal", NORMAL_COLOURS] : ["rare", RARE_COLOURS];
      const slots = Array.from({ length: count }, (_, index) => `--${kind}-${index}`);
      const uses = (slot) => [...kept.values()].filter((used) => used === slot).length;
      kept.set(term.number, slots.reduce((a, b) => (uses(b) < uses(a) ? b : a)));
    }
    this.#slots = kept;
  }

  of(term) {
    return this.#slots.get(term) ?? "--pending";
  }
}

function tile(label, value, unit = "") {
  return make("div", "", make("dt", "", label), make("dd", "", value, make("small", "", unit)));
}

function thumbnail(lines, colourName, title, note) {
  const values = lines.flat().filter((value) => value !== null);
  const low = Math.min(...values);
  const range = Math.max(...values) - low || 1;
  const paths = lines.map((line) => {
    const points = line.map((value, i) => `${i / (line.length - 1 || 1)},${1 - (value - low) / range}`);
    return makeSvg("path", { d: `M${points.join("L")}` });
  });
  const picture = makeSvg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, ...paths);
  const figure = make("figure", "", picture, make("figcaption", "", make("b", "", title), make("span", "", note)));
  figure.style.color = `var(${colourName})`;
  return figure;
}

function termPictures(terms, colours) {
  if (!terms.length) return [make("p", "quiet", "No term has been learned yet.")];
  const pictures = terms.slice(0, MOST_TERMS_DRAWN).map((term) => {
    const figure = thumbnail(term.lines, colours.of(term.number), `Term ${term.number}`, number(term.count));
    figure.title = `${term.normal ? "Normal" : "Rare or abnormal"}; seen ${number(term.count)} times`;
    return figure;
  });
  const rest = terms.slice(MOST_TERMS_DRAWN);
  const seen = rest.reduce((sum, term) => sum + term.count, 0);
  return rest.length ? [...pictures, make("p", "quiet", `And ${rest.length} more, seen ${number(seen)} times in all.`)] : pictures;
}

function reasonChips(reasons) {
  return make("span", "chips", ...reasons.map((reason) => make("span", "chip", reason.replace("_", " "))));
}

// Round steps of time, in samples.
function timeSteps(rateHz) {
  const decades = [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1].flatMap((d) => [d, 2 * d, 5 * d]);
  const longer = [10, 30, 60, 300, 900, 3600, 21600, 86400, 604800, 2592e3, 31536e3, 31536e4];
  return [...decades, ...longer].map((seconds) => seconds * rateHz);
}

// A uPlot over sample numbers that follows its box's width. `spans()` gives stretches to shade.
function makePlot(box, { height, rateHz, series, label, spans, bands, yRange, showTime = true }) {
  const axis = {
    stroke: () => colour("--quiet"),
    grid: { stroke: () => colour("--line"), width: 1 },
    ticks: { show: false },
    font: "12px system-ui, sans-serif",
    labelFont: "12px system-ui, sans-serif",
  };
  const timeLabels = (_, ticks, __, ___, step) =>
    ticks.map((tick) => (showTime && tick >= 0 ? position(tick, rateHz, step < 0.09 * rateHz ? 3 : step < 0.9 * rateHz ? 1 : 0) : ""));
  const shade = (plot) => {
    const { left, top, width, height: tall } = plot.bbox;
    plot.ctx.save();
    plot.ctx.fillStyle = tint("--bad", "26");
    for (const span of spans()) {
      const [from, to] = span.map((x) => Math.max(left, Math.min(left + width, plot.valToPos(x, "x", true))));
      if (to > left) plot.ctx.fillRect(from, top, Math.max(to - from, 2), tall);
    }
    plot.ctx.restore();
  };
  const holder = box.appendChild(make("div", "plot"));
  const plot = new uPlot(
    {
      width: holder.clientWidth,
      height,
      padding: [8, 14, showTime ? 0 : 6, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false }, y: yRange ? { range: yRange } : {} },
      axes: [
        { ...axis, size: showTime ? 26 : 0, space: 90, values: timeLabels, ...(rateHz && { incrs: timeSteps(rateHz) }) },
        { ...axis, size: 46, space: 28, label: label ?? "", labelSize: 16, values: (_, ticks) => ticks.map(shortNumber) },
      ],
      series: [{}, ...series.map((line) => ({ points: { show: false }, pxAlign: 0, ...line }))],
      bands,
      hooks: { drawClear: [shade] },
    },
    [[], ...series.map(() => [])],
    holder,
  );
  const observer = new ResizeObserver(() => {
    if (holder.isConnected) plot.setSize({ width: holder.clientWidth, height });
  });
  const redraw = () => plot.redraw();
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  observer.observe(holder);
  scheme.addEventListener("change", redraw);
  plot.hooks.destroy = [() => observer.disconnect(), () => scheme.removeEventListener("change", redraw), () => holder.remove()];
  return plot;
}

function shortNumber(value) {
  return value.toLocaleString("en", { notation: Math.abs(value) >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 4 });
}

function channelLabel(stream, index) {
  const unit = stream.units[index];
  return [stream.channels[index], unit && `(${unit})`].filter(Boolean).join(" ").slice(0, 28);
}

function describeStream(stream) {
  const rate = stream.rate_hz ? `${Number(stream.rate_hz.toPrecision(6))} Hz` : "no rate";
  const model = stream.model && `${stream.profile} model ${stream.model}`;
  return [stream.channels.filter(Boolean).join(", "), rate, model].filter(Boolean).join(" · ");
}

// Fills `box`, which is in the document, with an anomaly over its nearest normal pattern.
function showAnomaly(box, anomaly, stream, height) {
  const rateHz = stream.rate_hz;
  const facts = `score ${anomaly.score?.toFixed(1) ?? "?"} · lasted ${duration(anomaly.end - anomaly.sample, rateHz)}`;
  const hasNormal = anomaly.normal[0].some((value) => value !== null);
  box.replaceChildren(
    make("div", "anomaly-title", make("h3", "", position(anomaly.sample, rateHz, 1)), reasonChips(anomaly.reasons), make("span", "quiet", facts)),
    make("p", "why", anomaly.reasons.map((reason) => REASON_WORDS[reason] ?? "").join(" ")),
    make("p", "legend", make("span", "key", "signal"), hasNormal ? make("span", "key usual", "nearest normal pattern") : "no normal stretch to compare with"),
  );
  return anomaly.lines.slice(0, MOST_CHANNELS_DRAWN).map((line, index, drawn) => {
    const plot = makePlot(box, {
      height: Math.max(height / drawn.length, 110),
      rateHz,
      label: channelLabel(stream, index),
      spans: () => [[anomaly.sample, anomaly.end]],
      series: [
        { stroke: () => tint("--normal-0", "b0"), width: 3 },
        { stroke: () => colour("--ink"), width: 1.4 },
      ],
    });
    plot.setData([line.map((_, i) => anomaly.first + i), anomaly.normal[index], line]);
    return plot;
  });
}
