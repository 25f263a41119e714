// The pieces that the live page and the report both draw. Text only ever enters the document as
// text nodes, so a name can hold anything.

const NORMAL_COLOURS = 6;
const RARE_COLOURS = 5;
const MOST_TERMS_DRAWN = 12;
const NARROW_PX = 620;
const TICK_PX = 100;
const TIME_AXIS_PX = 26;
const LEAST_PLOT_PX = 96;
const LEAST_RATE_SPAN = 40; // Beats a minute, so that a steady rate looks steady.

const byId = (id) => document.getElementById(id);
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

function tile(label, value, unit = "", note = "") {
  return make("div", "", make("dt", "", label), make("dd", "", value, make("small", "", unit && ` ${unit}`)), make("dd", "quiet", note));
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

// A uPlot over sample numbers that follows its box's width. `spans()` gives stretches to shade.
function makePlot(box, { height, stream, series, label, spans, shade: shadeName = "--bad", bands, yRange, showTime = true }) {
  const axis = {
    stroke: () => colour("--quiet"),
    grid: { stroke: () => colour("--line"), width: 1 },
    ticks: { show: false },
    font: "12px system-ui, sans-serif",
    labelFont: "12px system-ui, sans-serif",
  };
  let ticks = [];
  const splits = (plot, _, first, end) => {
    ticks = timeTicks(first, end, stream(), Math.max(Math.floor(plot.width / TICK_PX), 2));
    return ticks.map(([sample]) => sample);
  };
  const shade = (plot) => {
    const { left, top, width, height: tall } = plot.bbox;
    plot.ctx.save();
    plot.ctx.fillStyle = tint(shadeName, "22");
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
      padding: [8, 22, showTime ? 0 : 6, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false }, y: yRange ? { range: yRange } : {} },
      axes: [
        { ...axis, size: showTime ? TIME_AXIS_PX : 0, splits, values: () => ticks.map(([, text]) => (showTime ? text : "")) },
        { ...axis, size: 46, space: 28, label: label ?? "", labelSize: 16, values: (_, levels) => levels.map(shortNumber) },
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

// One plot for each channel of a picture. They shade `span`, and draw any normal pattern beneath.
function drawChannels(box, picture, stream, span, height, shade) {
  return picture.lines.map((line, index, all) => {
    const plot = makePlot(box, {
      height: Math.max(height / all.length, LEAST_PLOT_PX) + (index === all.length - 1 ? TIME_AXIS_PX : 0),
      stream: () => stream,
      showTime: index === all.length - 1,
      label: channelLabel(stream, index),
      yRange: (_, low, high) => rangeOf([low, high], stream.swings?.[index] ?? 0),
      spans: () => [span],
      shade,
      series: [
        { stroke: () => tint("--normal-0", "b0"), width: 3 },
        { stroke: () => colour("--ink"), width: 1.3 },
      ],
    });
    plot.setData([line.map((_, i) => picture.first + i), picture.normal?.[index] ?? line.map(() => null), line]);
    return plot;
  });
}

// Fills `box`, which is in the document, with an anomaly over its nearest normal pattern.
function showAnomaly(box, anomaly, stream, height) {
  const facts = `score ${anomaly.score?.toFixed(1) ?? "?"} · lasted ${lengthOf(anomaly.end - anomaly.sample, stream)}`;
  const hasNormal = anomaly.normal.flat().some((value) => value !== null);
  box.replaceChildren(
    make("div", "picture-title", make("h3", "", when(anomaly.sample, stream, 1)), reasonChips(anomaly.reasons), make("span", "quiet", facts)),
    make("p", "why", explain(anomaly)),
    make("p", "legend", make("span", "key", "signal"), hasNormal ? make("span", "key usual", "nearest normal pattern") : "no normal stretch to compare with"),
  );
  return drawChannels(box, anomaly, stream, [anomaly.sample, anomaly.end], height);
}

// A priority in colour, marks and words, so that no one of them has to be seen.
function badge(priority) {
  const marks = make("b", "", PRIORITY_MARKS[priority] ?? "");
  marks.ariaHidden = true;
  const node = make("span", "badge", marks, PRIORITY_WORDS[priority] ?? priority);
  node.dataset.tone = priority;
  return node;
}

function placed(node, side, share) {
  node.style[side] = `${100 * share}%`;
  return node;
}

// The path through the values that are known, at x = 0.5, 1.5 and so on.
function pathOf(values, y) {
  return values.map((value, i) => (value === null ? "" : `${values[i - 1] == null ? `M${i + 0.5},${y(value)}` : ""}L${i + 0.5},${y(value)}`)).join("");
}

function rangeOf(values, leastSpan = 0) {
  const known = values.filter((value) => value !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const margin = Math.max((leastSpan - (high - low)) / 2, 0.06 * (high - low)) || Math.abs(low) / 10 || 1;
  return [low - margin, high + margin];
}

function sparkline(values, className, leastSpan) {
  const [low, high] = rangeOf(values, leastSpan);
  const line = makeSvg("path", { class: "line", d: pathOf(values, (value) => ((high - value) / (high - low)).toFixed(3)) });
  return makeSvg("svg", { class: className, viewBox: `0 0 ${values.length || 1} 1`, preserveAspectRatio: "none", "aria-hidden": true }, line);
}

// A mean within the band of its lowest and highest, over `width` bins, with a scale at its left.
function trendPicture({ low, mean, high }, width, label, leastSpan) {
  const [bottom, top] = rangeOf([...low, ...high], leastSpan);
  const y = (value) => ((top - value) / (top - bottom)).toFixed(4);
  const unit = 10 ** Math.floor(Math.log10((top - bottom) / 4));
  const step = [1, 2, 5, 10].map((m) => m * unit).find((size) => (top - bottom) / size <= 5);
  const levels = Array.from({ length: 5 }, (_, i) => (Math.ceil(bottom / step) + i) * step + 0).filter((level) => level <= top);
  const band = low.map((value, i) => (value === null ? "" : `M${i},${y(value)}H${i + 1}V${y(high[i])}H${i}z`));
  const picture = makeSvg(
    "svg",
    { viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none", role: "img", "aria-label": label },
    makeSvg("path", { class: "grid", d: levels.map((level) => `M0,${y(level)}H${width}`).join("") }),
    makeSvg("path", { class: "band", d: band.join("") }),
    makeSvg("path", { class: "line", d: pathOf(mean, y) }),
  );
  const scale = mean.some((value) => value !== null) ? levels.map((level) => placed(make("span", "", shortNumber(level)), "top", y(level))) : [];
  return make("div", "trend", picture, ...scale);
}

function timeAxis(first, end, stream) {
  const ticks = timeTicks(first, end, stream, innerWidth < NARROW_PX ? 4 : 9);
  return make("div", "ticks", ...ticks.map(([sample, label]) => placed(make("span", "", label), "left", (sample - first) / (end - first))));
}
