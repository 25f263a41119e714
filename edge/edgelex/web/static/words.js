// How the live page and the report put states, numbers and times into words.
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
  off: "Monitor not running",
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
  irregular: "The beats come at uneven times.",
  spectrum: "The vibration is unlike that of any known mode.",
  relation: "Channels that move together have come apart.",
  recurring: "This fault keeps coming back.",
  drift: "The level crept out of its usual range.",
  transition: "This state rarely follows the one before.",
  duration: "The state lasted an unusual time.",
};

const PRIORITIES = ["high", "medium", "low"];
const PRIORITY_WORDS = { high: "High", medium: "Medium", low: "Low" };
const PRIORITY_MARKS = { high: "!!!", medium: "!!", low: "!" };

// The others are explained by their reasons.
const CONDITION_WORDS = {
  asystole: "No heartbeat.",
  ventricular_fibrillation: "Fast waves with no distinct beats.",
  ventricular_tachycardia: "A fast run of ventricular beats.",
  extreme_bradycardia: "The heart rate is very low.",
  extreme_tachycardia: "The heart rate is very high.",
  bradycardia: "The heart rate is under its limit.",
  tachycardia: "The heart rate is over its limit.",
  pause: "A long wait for a beat.",
  atrial_fibrillation: "Uneven beats with no P wave.",
  frequent_ectopy: "Many beats of abnormal shape.",
  above_limit: "The value is over the limit that was set.",
  below_limit: "The value is under the limit that was set.",
  limit_expected: "At its present pace, the value will cross the limit that was set.",
};

const number = (value) => value.toLocaleString("en");
const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");

function explain({ condition, reasons }) {
  const sentence = (reason) => REASON_WORDS[reason] ?? (SIGNAL_WORDS[reason] && `${SIGNAL_WORDS[reason]}.`);
  return CONDITION_WORDS[condition] ?? reasons.map(sentence).filter(Boolean).join(" ");
}

function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${(100 * share).toFixed(share < 0.1 || (share > 0.99 && share < 1) ? 1 : 0)}%`;
}

// A place in the stream: its time from the start, or with no rate its sample's number.
function position(sample, rateHz, decimals = 0) {
  if (!rateHz) return `#${number(Math.round(sample))}`;
  const seconds = Number((sample / rateHz).toFixed(decimals));
  const days = Math.floor(seconds / 86400);
  const hours = Math.floor(seconds / 3600) % 24;
  const rest = (seconds % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${days ? `${days}d ` : ""}${hours}:${twoDigits((seconds / 60) % 60)}:${rest}`;
}

// As `duration` in edgelex.text.wording.
function duration(seconds) {
  const rounded = (value, decimals) => Number(value.toFixed(decimals));
  const twoUnits = (count, perLarge, large, small) =>
    `${number(Math.floor(count / perLarge))} ${large}${count % perLarge ? ` ${count % perLarge} ${small}` : ""}`;
  const minutes = Math.round(seconds / 60);
  if (seconds > 0 && seconds < 0.0995) return `${rounded(1000 * seconds, seconds >= 0.01 ? 0 : 2)} ms`;
  if (seconds < 9.95) return `${rounded(Math.max(seconds, 0), seconds < 1 ? 2 : 1)} s`;
  if (Math.round(seconds) < 60) return `${Math.round(seconds)} s`;
  if (Math.round(seconds) < 600) return twoUnits(Math.round(seconds), 60, "min", "s");
  if (minutes < 60) return `${minutes} min`;
  return minutes < 48 * 60 ? twoUnits(minutes, 60, "h", "min") : twoUnits(Math.round(seconds / 3600), 24, "d", "h");
}

const lengthOf = (samples, { rate_hz }) => (rate_hz ? duration(samples / rate_hz) : counted(samples, "sample"));

// A clock has `origin_s`, its reading at sample 0. With a `zone` of null that is seconds since 1970,
// shown in the browser's zone. Otherwise it is a file's own clock, and shown as it stands.
const liveClock = (originS) => originS && { origin_s: originS, zone: null, dated: true };

// Seconds since 1970 on a clock's face.
function faceOf(seconds, clock) {
  return clock.zone === null ? seconds - 60 * new Date(1000 * seconds).getTimezoneOffset() : seconds;
}

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

// `decimals` of -1 leaves out the seconds.
function clockParts(seconds, clock, decimals = 0) {
  const face = new Date(Math.round(1000 * faceOf(seconds, clock)));
  const day = clock.dated ? `${face.getUTCDate()} ${MONTHS[face.getUTCMonth()]}` : `day ${1 + Math.floor(face / 864e5)}`;
  const time = face.toISOString().split("T")[1].slice(0, decimals < 0 ? 5 : decimals ? 9 + decimals : 8);
  return { day, year: clock.dated ? ` ${face.getUTCFullYear()}` : "", time };
}

// A moment of the wall clock, with its day unless that is today.
function moment(seconds) {
  const [then, now] = [seconds, Date.now() / 1000].map((at) => clockParts(at, { zone: null, dated: true }));
  return then.day + then.year === now.day + now.year ? then.time : `${then.day} ${then.time}`;
}

// When a sample was taken: by the stream's clock if it has one, and with the day if it has `days`.
function when(sample, { rate_hz, clock, days }, decimals = 0) {
  if (!clock || !rate_hz) return position(sample, rate_hz, Math.max(decimals, 0));
  const { day, time } = clockParts(clock.origin_s + sample / rate_hz, clock, rate_hz < 1 / 59 ? -1 : rate_hz <= 1 ? Math.min(decimals, 0) : decimals);
  return days ? `${day} ${time}` : time;
}

// Round times between two samples, at most `most` of them, as [sample, label].
function timeTicks(first, end, stream, most) {
  const rateHz = stream.rate_hz || 1;
  const clock = stream.rate_hz && stream.clock;
  const decades = (from, to) => Array.from({ length: to - from }, (_, i) => [1, 2, 5].map((m) => m * 10 ** (from + i))).flat();
  const days = [1, 2, 7, 14, 28, 91, 364, 1820, 9100].map((count) => 86400 * count);
  const steps = stream.rate_hz ? [...decades(-6, 1), 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, ...days] : decades(0, 18);
  const step = steps.find((seconds) => (seconds * rateHz * most) >= end - first);
  if (!step) return [];
  const offset = clock ? faceOf(clock.origin_s + first / rateHz, clock) - first / rateHz : 0;
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 3);
  const ticks = [];
  for (let k = Math.ceil((first / rateHz + offset) / step); (k * step - offset) * rateHz <= end; k++) {
    const sample = (k * step - offset) * rateHz;
    if (clock) {
      const { day, year, time } = clockParts(clock.origin_s + sample / rateHz, clock, step >= 60 ? -1 : decimals);
      ticks.push([sample, step >= 86400 || time === "00:00" ? day + (step > 28 * 86400 ? year : "") : time]);
    } else if (sample >= 0) {
      ticks.push([sample, position(sample, stream.rate_hz, decimals).replace(/ 0:00:00$/, "")]);
    }
  }
  return ticks;
}

function shortNumber(value) {
  return value.toLocaleString("en", { notation: Math.abs(value) >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 4 });
}

function channelLabel(stream, index) {
  const unit = stream.units[index];
  return [stream.channels[index], unit && `(${unit})`].filter(Boolean).join(" ").slice(0, 28);
}

function describeStream(stream) {
  const rate = !stream.rate_hz ? "no rate" : stream.rate_hz < 1 ? `a sample every ${duration(1 / stream.rate_hz)}` : `${Number(stream.rate_hz.toPrecision(6))} Hz`;
  const model = stream.model && `${stream.profile} model ${stream.model}`;
  return [stream.channels.filter(Boolean).join(", "), rate, model].filter(Boolean).join(" · ");
}
