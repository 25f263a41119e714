// Draws the report from the content that it carries.

const TICKS = 5;
// A bin that holds anything is drawn at least this tall, so that one event in a month shows.
const LEAST_BAR = 0.22;

function card(title, note, ...children) {
  return make("section", "card", make("h2", "", title), make("p", "quiet", note), ...children);
}

function lane(label, bins, colourName) {
  const bars = bins.flatMap((share, i) => (share > 0 ? [`M${i},1h1v${-Math.max(share, LEAST_BAR)}h-1z`] : []));
  const picture = makeSvg("svg", { viewBox: `0 0 ${bins.length} 1`, preserveAspectRatio: "none" }, makeSvg("path", { d: bars.join("") }));
  picture.style.color = `var(${colourName})`;
  return make("div", "lane", make("span", "", label), picture);
}

function ticks(part) {
  const at = (i) => position(part.first + ((part.end - part.first) * i) / (TICKS - 1), part.rate_hz);
  return make("div", "lane", make("span", ""), make("div", "ticks", ...Array.from({ length: TICKS }, (_, i) => make("span", "", at(i)))));
}

function totals(part) {
  const good = part.signal_lanes.find((state) => state.of === "ok")?.share ?? 0;
  const { beat, segment = 0, anomaly = 0 } = part.counts;
  return make(
    "dl",
    "tiles",
    tile("Length", ...duration(part.end - part.first, part.rate_hz).split(" ")),
    beat ? tile("Beats", number(beat), `${number(part.labels.abnormal ?? 0)} abnormal`) : tile("Segments", number(segment)),
    tile("Anomalies", number(anomaly)),
    tile("Good signal", percent(good)),
  );
}

function timeline(part, colours) {
  const terms = part.term_lanes.map(({ of, bins }) => lane(of === null ? "Other terms" : `Term ${of}`, bins, colours.of(of)));
  const note = "A bar's height is the share of that stretch which the term, or an anomaly, covers.";
  return card("Timeline", note, ...terms, lane("Anomalies", part.anomaly_bins, "--bad"), ticks(part));
}

function dictionary(part) {
  const pictures = part.elements.map(({ number, share, lines }) => thumbnail(lines, "--normal-5", `No. ${number}`, share === null ? "" : percent(share)));
  const most = part.element_count > pictures.length ? ` The ${pictures.length} most used of ${part.element_count}.` : "";
  const note = pictures.length ? `The normal signal, and the share of windows nearest to each element.${most}` : "This model has none.";
  return card("Dictionary", note, make("div", "gallery", ...pictures));
}

function quality(part) {
  const lanes = part.signal_lanes.map(({ of, bins }) => lane(SIGNAL_WORDS[of], bins, of === "ok" ? "--good" : "--warn"));
  const shares = part.signal_lanes.map(({ of, share }) => `${SIGNAL_WORDS[of]} ${percent(share)}`);
  return card("Signal quality", shares.join(" · "), ...lanes, ticks(part));
}

function showPart(part) {
  const colours = new TermColours();
  colours.update(part.terms);
  const reasons = part.reasons.map(([reason, count]) => `${reason.replace("_", " ")} ${number(count)}`);
  const boxes = part.anomalies.map(() => make("div", ""));
  const vocabulary = make("div", "gallery", ...termPictures(part.terms, colours));
  document.querySelector("footer").before(
    make("header", "", make("span", "brand", "edgelex"), make("h1", "", part.name), make("span", "quiet", [describeStream(part), part.note].filter(Boolean).join(". "))),
    make(
      "main",
      "",
      totals(part),
      timeline(part, colours),
      make("div", "pair", card("Vocabulary", "The patterns that recur, and how often. Cool colours are normal.", vocabulary), dictionary(part)),
      card("Top anomalies", reasons.length ? `Reasons among all: ${reasons.join(" · ")}` : "There were none.", make("div", "details", ...boxes)),
      quality(part),
    ),
  );
  part.anomalies.forEach((anomaly, i) => showAnomaly(boxes[i], anomaly, part, 180));
}

JSON.parse(byId("content").textContent).forEach(showPart);
