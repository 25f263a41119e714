// Draws the report from the content that it carries: what happened first, then the evidence.

// A bin that holds anything is drawn at least this tall, so that one event in a month shows.
const LEAST_BAR = 0.22;
// An alarm is drawn at least this share of the timeline wide.
const LEAST_ALARM = 0.003;
// With more than this share not judged, a lack of alarms is not shown as good news.
const MOST_UNJUDGED = 0.05;
const JUDGED = ["ok", "no_beat"];

function card(title, note, ...children) {
  return make("section", "card", make("h2", "", title), make("p", "quiet", note), ...children);
}

function table(headings, rows) {
  const row = (tag, cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
  return make("div", "scrolls", make("table", "", make("thead", "", row("th", headings)), make("tbody", "", ...rows.map((cells) => row("td", cells)))));
}

// A bar's height is its share of the bin, or with `isSolid` the whole.
function lane(part, label, bins, colourName, isSolid) {
  const width = (part.end - part.first) / part.step || 1;
  const wide = isSolid ? Math.max(1, LEAST_ALARM * width) : 1;
  const bars = bins.map((share, i) => (share > 0 ? `M${Math.min(i, width - wide)},1h${wide}v${isSolid ? -1 : -Math.max(share, LEAST_BAR)}h${-wide}z` : ""));
  const picture = makeSvg("svg", { viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none", "aria-hidden": true }, makeSvg("path", { d: bars.join("") }));
  picture.style.color = `var(${colourName})`;
  return make("div", "lane", make("span", "", label), picture);
}

function trendLane(part, label, trend, leastSpan, isShort) {
  const picture = trendPicture(trend, (part.end - part.first) / trend.step || 1, `The trend of ${label}`, leastSpan);
  return make("div", isShort ? "lane is-short" : "lane", make("span", "", label), picture);
}

const ticks = (part) => make("div", "lane", make("span", ""), timeAxis(part.first, Math.max(part.end, part.first + 1), part));
const shareOf = (part, samples) => percent(samples / Math.max(part.end - part.first, 1));
const spell = (samples, part) => (samples ? lengthOf(samples, part) : "not known");
const alarmName = (kind) => make("span", "", badge(kind.priority), kind.title);
const unjudgedSamples = (part) => Math.round(part.unjudged * (part.end - part.first));

function period(part) {
  const length = lengthOf(part.end - part.first, part);
  if (!part.clock) return `${length}. ${part.rate_hz ? "Times count from the start." : "Places are sample numbers."}`;
  const [from, to] = [part.first, part.end].map((sample) => clockParts(part.clock.origin_s + sample / part.rate_hz, part.clock));
  const stamp = ({ day, year, time }, withDay) => (withDay ? `${day}${year}, ${time}` : time);
  const zone = part.clock.zone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  return `${stamp(from, part.clock.dated)} to ${stamp(to, part.days)}${zone && ` (${zone})`}: ${length}.`;
}

function settings(part) {
  const limits = Object.entries(part.limits ?? {}).map(([name, value]) => `${name} = ${value}`);
  const disabled = (part.disabled ?? []).map((condition) => condition.replaceAll("_", " "));
  return [limits.length && `Limits: ${limits.join(", ")}.`, disabled.length && `Switched off: ${disabled.join(", ")}.`].filter(Boolean);
}

function verdict(part) {
  if (!part.model && !part.alarms.length) {
    const box = make("div", "verdict", make("strong", "", "Nothing was judged"), "The monitor had no samples, or was still learning what is normal.");
    box.dataset.tone = "unsure";
    return box;
  }
  const total = part.alarms.reduce((sum, kind) => sum + kind.count, 0);
  const high = part.alarms.reduce((sum, kind) => sum + (kind.priority === "high" ? kind.count : 0), 0);
  const kinds = part.alarms.map(({ title, count }) => (count > 1 ? `${title} (${number(count)})` : title)).join(", ");
  const blind = part.unjudged ? `${lengthOf(unjudgedSamples(part), part)} (${percent(part.unjudged)}) could not be judged.` : part.model ? "All of the signal could be judged." : "Nothing was judged.";
  const found = !total && part.counts.anomaly ? `${counted(part.counts.anomaly, "anomaly is", "anomalies are")} listed below. ` : "";
  const title = total ? `${counted(total, "alarm")}${high ? `, ${high === total && total > 1 ? "all" : number(high)} of high priority` : ""}` : "No alarm";
  const box = make("div", "verdict", make("strong", "", total === 1 ? `1 alarm, of ${part.alarms[0].priority} priority` : title), `${kinds && `${kinds}. `}${found}${blind}`);
  const hasNoBeats = (part.rhythm && !part.rhythm.mean_bpm) || part.signal_lanes.some(({ of }) => of === "no_beat");
  box.dataset.tone = part.alarms[0]?.priority ?? (part.unjudged > MOST_UNJUDGED || hasNoBeats || (part.stored && found) ? "unsure" : "good");
  return box;
}

function unjudgedTile(part) {
  if (!part.model) return tile("Could not be judged", "All");
  const worst = part.signal_lanes.find(({ of }) => !JUDGED.includes(of));
  return tile("Could not be judged", worst ? lengthOf(unjudgedSamples(part), part) : "None", worst && percent(part.unjudged), worst && `mostly: ${SIGNAL_WORDS[worst.of].toLowerCase()}`);
}

function heartTiles(part) {
  const { rhythm, labels } = part;
  const isPulse = part.profile === "ppg";
  const at = (sample) => `at ${when(sample, part)}`;
  const extreme = (label, found) => (found ? tile(label, Math.round(found[0]), "/min", at(found[1])) : tile(label, "–"));
  const judged = (part.counts.beat ?? 0) - (labels.unknown ?? 0);
  const burden = (label, count = 0, note = "") => tile(label, judged ? percent(count / judged) : "–", "", `${counted(count, "beat")}${note}`);
  const variability = (label, ms) => tile(label, ms === null ? "–" : Math.round(ms), ms === null ? "" : "ms", `of ${counted(rhythm.normal_intervals, "normal interval")}`);
  const kindOf = (condition) => part.alarms.find((kind) => kind.condition === condition);
  const arrest = kindOf("asystole")?.episodes[0];
  const [pause, pauseAt] = arrest && arrest.lasted > (rhythm.longest_interval?.[0] ?? 0) ? [arrest.lasted, arrest.sample] : (rhythm.longest_interval ?? []);
  const fibrillation = kindOf("atrial_fibrillation");
  const isSought = !isPulse && !part.disabled?.includes("atrial_fibrillation");
  const [run, runAt] = rhythm.longest_run;
  return [
    tile("Mean rate", rhythm.mean_bpm ? Math.round(rhythm.mean_bpm) : "–", "/min"),
    extreme("Lowest rate", rhythm.lowest_bpm),
    extreme("Highest rate", rhythm.highest_bpm),
    pause ? tile("Longest pause between beats", lengthOf(pause, part), "", at(pauseAt)) : tile("Longest pause between beats", "–"),
    burden(isPulse ? "Pulses of abnormal shape" : "Ventricular ectopic burden", labels.abnormal, isPulse ? "" : " of abnormal shape"),
    tile("Longest run of those", run > 1 ? counted(run, "beat") : "None", "", run > 1 ? at(runAt) : ""),
    burden(isPulse ? "Early pulses" : "Supraventricular ectopic burden", labels.early, isPulse ? "" : " that came early"),
    fibrillation
      ? tile("Atrial fibrillation", lengthOf(fibrillation.lasted, part), shareOf(part, fibrillation.lasted), counted(fibrillation.count, "episode"))
      : tile("Atrial fibrillation", isSought ? "None found" : "Not looked for"),
    variability("Variability: SDNN", rhythm.sdnn_ms),
    variability("Variability: RMSSD", rhythm.rmssd_ms),
    tile("Beats", number(part.counts.beat ?? 0), "", labels.unknown ? `${number(labels.unknown)} too unclear to judge` : ""),
    unjudgedTile(part),
  ];
}

function machineTiles(part) {
  const episodes = part.alarms.flatMap((kind) => kind.episodes.map((episode) => ({ ...episode, title: kind.title })));
  const longest = episodes.sort((a, b) => b.lasted - a.lasted)[0];
  const first = Math.min(...part.alarms.map((kind) => kind.first));
  return [
    tile("Length", lengthOf(part.end - part.first, part)),
    tile("First alarm", longest ? when(first, part) : "None"),
    longest ? tile("Longest alarm", lengthOf(longest.lasted, part), "", `${longest.title}, from ${when(longest.sample, part)}`) : tile("Longest alarm", "None"),
    unjudgedTile(part),
  ];
}

function timeline(part) {
  const trends = part.rhythm
    ? [trendLane(part, "Heart rate (/min)", part.rhythm.trend, LEAST_RATE_SPAN)]
    : (part.trends ?? []).map((trend, i, all) => trendLane(part, channelLabel(part, i) || "Value", trend, 0, all.length > 2));
  const alarms = part.alarms.map((kind) => lane(part, kind.title, kind.bins, `--${kind.priority}`, true));
  const blind = part.signal_lanes.filter(({ of }) => !JUDGED.includes(of));
  const lanes = blind.map(({ of, bins, share }) => lane(part, `${SIGNAL_WORDS[of] ?? of} ${percent(share)}`, bins, "--pending", true));
  const note = [trends.length && "The line is the mean, in a band from lowest to highest.", "Alarms are red for high priority, amber for medium and blue for low. Grey could not be judged."];
  return card("Timeline", note.filter(Boolean).join(" "), ...trends, ...alarms, ...lanes, ticks(part));
}

function lastedWords(episode, part) {
  return `${spell(episode.lasted, part)}${episode.cleared ? "" : ", not cleared"}`;
}

function alarmCards(part, strips) {
  const summary = part.alarms.map((kind) => [alarmName(kind), number(kind.count), spell(kind.lasted, part), spell(kind.episodes[0].lasted, part), when(kind.first, part)]);
  const listed = part.alarms.flatMap((kind) => kind.episodes.map((episode) => [kind, episode])).sort((a, b) => a[1].sample - b[1].sample);
  const answer = ({ acknowledged_at: at, acknowledged_from: from }) => (at ? `${moment(at)}, ${from}` : "No");
  const rows = listed.map(([kind, episode]) => [
    alarmName(kind),
    when(episode.sample, part),
    lastedWords(episode, part),
    ...(part.stored ? [answer(episode)] : []),
    [part.channels.length > 1 && episode.channels.join(", "), !CONDITION_WORDS[kind.condition] && explain(episode)].filter(Boolean).join(": "),
  ]);
  const isWhole = part.alarms.every((kind) => kind.count === kind.episodes.length);
  const hasNotes = rows.some((cells) => cells.at(-1));
  const headings = ["Alarm", "Began", "Lasted", ...(part.stored ? ["Acknowledged"] : []), ...(hasNotes ? ["Where and why"] : [])];
  return [
    card("Alarms", "", table(["Alarm", "Times", "In all", "Longest", "First"], summary)),
    card("Strips", "One for each kind of alarm. The shading starts where the alarm began.", make("div", "strips", ...strips)),
    card("Alarm log", isWhole ? "Each alarm, in order." : "The longest alarms of each kind, in order.", table(headings, rows.map((cells) => cells.slice(0, headings.length)))),
  ];
}

function showStrips(box, kind, part) {
  const [episode] = kind.episodes;
  const facts = `${when(episode.sample, part)} · ${lastedWords(episode, part)}${kind.count > 1 ? ` · the longest of ${number(kind.count)}` : ""}`;
  box.append(make("div", "picture-title", badge(kind.priority), make("h3", "", kind.title), make("span", "quiet", facts)), make("p", "why", explain(episode)));
  const strips = kind.strips.filter((strip) => strip.lines[0].length > 1);
  if (!strips.length) box.append(make("p", "quiet", "No samples of it were kept."));
  for (const strip of strips) {
    const stream = { ...part, ...strip.stream };
    const scale = part.rate_hz && stream.rate_hz ? stream.rate_hz / part.rate_hz : 1;
    drawChannels(box, strip, stream, [episode.sample * scale, episode.end * scale], 130, `--${kind.priority}`);
  }
}

function patterns(part, colours) {
  const terms = part.term_lanes.map(({ of, bins }) => lane(part, of === null ? "Other terms" : `Term ${of}`, bins, colours.of(of)));
  const note = "A bar's height is the share of that stretch which the term, or an anomaly, covers.";
  return card("Terms over time", note, ...terms, lane(part, "Anomalies", part.anomaly_bins, "--bad"), ticks(part));
}

function dictionary(part) {
  const pictures = part.elements.map(({ number, share, lines }) => thumbnail(lines, "--normal-5", `No. ${number}`, share === null ? "" : percent(share)));
  const most = part.element_count > pictures.length ? ` The ${pictures.length} most used of ${part.element_count}.` : "";
  const note = pictures.length ? `The normal signal, and the share of windows nearest to each element.${most}` : "This model has none.";
  return card("Dictionary", note, make("div", "gallery", ...pictures));
}

function showPart(part, index) {
  const dayOf = (sample) => Math.floor(faceOf(part.clock.origin_s + sample / part.rate_hz, part.clock) / 86400);
  part.days = Boolean(part.clock) && dayOf(part.first) !== dayOf(part.end);
  const colours = new TermColours();
  colours.update(part.terms);
  const reasons = part.reasons.map(([reason, count]) => `${reason.replace("_", " ")} ${number(count)}`);
  const found = `Single findings, each over the normal signal that is most like it. Of ${number(part.counts.anomaly ?? 0)} in all, the reasons were: ${reasons.join(" · ")}`;
  const [strips, boxes] = [part.alarms, part.anomalies].map((items) => items.map(() => make("div", "")));
  const vocabulary = make("div", "gallery", ...termPictures(part.terms, colours));
  const about = [`${describeStream(part)}.`, part.note, ...settings(part)].filter(Boolean).join(" ");
  const header = make("header", "", make("span", "brand", "edgelex"), make("h1", "", part.name), make("span", "", period(part)), make("p", "quiet", about));
  header.id = `part-${index}`;
  document.querySelector("footer").before(
    header,
    make(
      "main",
      "",
      verdict(part),
      make("dl", "tiles", ...(part.rhythm ? heartTiles(part) : machineTiles(part))),
      timeline(part),
      ...(strips.length ? alarmCards(part, strips) : []),
      make("h2", "chapter", "In more detail"),
      card("Top anomalies", reasons.length ? found : "There were none.", make("div", "details", ...boxes)),
      make("div", "pair", card("Vocabulary", "The patterns that recur, and how often. Cool colours are normal.", vocabulary), dictionary(part)),
      patterns(part, colours),
    ),
  );
  part.alarms.forEach((kind, i) => showStrips(strips[i], kind, part));
  part.anomalies.forEach((anomaly, i) => showAnomaly(boxes[i], anomaly, { ...part, ...anomaly.stream }, 150));
}

const parts = JSON.parse(byId("content").textContent);
if (parts.length > 1) {
  const link = (part, i) => Object.assign(make("a", "", ...part.alarms.slice(0, 1).flatMap((kind) => [badge(kind.priority), " "]), part.name), { href: `#part-${i}` });
  document.body.prepend(make("nav", "", ...parts.map(link)));
}
parts.forEach(showPart);
