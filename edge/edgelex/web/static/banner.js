// The banner, the list of alarms on show beneath it, and what a person can do about them.

const SILENCE_S = 120;
// A click this soon after the alarms have moved was meant for the one that was there before.
const SETTLE_MS = 700;
const FAILURE_SHOWN_MS = 8000;
const LEARNING_MS = 120000;

const sound = new Sound();

// The active alarms of every source before the ended ones; of one priority, the new before the known.
function alarmsOf(statuses) {
  const order = (alarm) => [!alarm.active, PRIORITIES.indexOf(alarm.priority), Boolean(alarm.acknowledged_at), alarm.rank, alarm.began_at];
  const compare = (a, b) => order(a).map((key, i) => key - order(b)[i]).find(Boolean) ?? 0;
  return statuses.flatMap((status) => status.alarms.map((alarm) => ({ ...alarm, status }))).sort(compare);
}

const keyOf = (alarm) => alarm && JSON.stringify([alarm.status.name, alarm.id]);

function timesOf(alarm) {
  const lasted = !alarm.lasted_s ? "" : `, lasted ${duration(alarm.lasted_s)}`;
  return [
    alarm.active ? `Since ${moment(alarm.began_at)}` : `Began ${moment(alarm.began_at)}${lasted}`,
    alarm.count > 1 && `${alarm.count} times unacknowledged`,
    alarm.acknowledged_at && `acknowledged ${moment(alarm.acknowledged_at)} from ${alarm.acknowledged_from}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function headlineOf(statuses, alarms) {
  if (alarms.length) {
    const [alarm] = alarms;
    const { status } = alarm;
    const channels = status.channels.length > 1 && alarm.channels.length ? ` In ${alarm.channels.join(", ")}.` : "";
    const age = alarm.active ? ` (${duration(Math.round(alarm.age_s))})` : "";
    const detail = `${alarm.active ? explain(alarm) : "It is over, and nobody has acknowledged it."}${channels} ${timesOf(alarm).replace(/( ·|$)/, `${age}$1`)}`;
    return { tone: toneOf(alarm), title: alarm.active ? alarm.title : `${alarm.title}, ended`, name: status.name, detail, alarm };
  }
  const troubles = statuses.flatMap((status) => (troubleOf(status) ? [{ ...troubleOf(status), name: status.name }] : []));
  if (!statuses.length) return { tone: "wait", title: "Connecting", detail: "" };
  const detail = statuses.length > 1 ? `All ${statuses.length} sources are being monitored.` : "The signal is being monitored.";
  return troubles.sort(byTone)[0] ?? { tone: "good", title: "No alarm", detail };
}

// What the headline leaves out.
function restOf(statuses, alarms, headline) {
  const rest = alarms.slice(1);
  const [active, ended] = [true, false].map((is) => rest.filter((alarm) => alarm.active === is).length);
  const troubled = statuses.filter((status) => troubleOf(status));
  const others = troubled.filter(({ name }) => name !== headline.name).length;
  const own = headline.alarm && troubleOf(headline.alarm.status);
  const parts = [
    own?.stopped && own.title.toLowerCase(),
    active && counted(active, "more alarm"),
    ended && `${counted(ended, "ended alarm")} to acknowledge`,
    others && `${counted(others, "other source")} not judged`,
  ].filter(Boolean);
  return parts.length ? `Also: ${parts.join(" · ")}` : "";
}

class Banner {
  #statuses = [];
  #alarms = [];
  #heardAt = performance.now();
  #movedAt = 0;
  #lostQuietUntil = 0;
  #failure = { text: "", until: 0 };

  // `refresh` asks the monitor how things stand now.
  constructor(refresh) {
    this.refresh = refresh;
    byId("acknowledge").addEventListener("click", () => this.#acknowledge(this.#alarms[0]));
    byId("normal").addEventListener("click", () => this.#callNormal(this.#alarms[0]));
    byId("silence").addEventListener("click", () => this.#toggleSilence());
    byId("sound").addEventListener("click", async () => {
      await sound.toggle();
      this.show();
      sound.greet();
    });
  }

  get isLost() {
    return performance.now() - this.#heardAt > GIVE_UP_MS;
  }

  hear(statuses) {
    const alarms = alarmsOf(statuses);
    if (this.#alarms.length && alarms.map(keyOf).join() !== this.#alarms.map(keyOf).join()) this.#movedAt = performance.now();
    this.#statuses = statuses;
    this.#alarms = alarms;
    this.#heardAt = performance.now();
    this.#lostQuietUntil = 0;
    this.show();
  }

  // Stale news must never pass for live, whatever the reason for the silence.
  show() {
    const headline = this.isLost ? this.#lostHeadline() : headlineOf(this.#statuses, this.#alarms);
    const { tone, title, name, alarm } = headline;
    const isNew = Boolean(alarm && !alarm.acknowledged_at);
    const named = name !== undefined && this.#statuses.length > 1;
    byId("state").dataset.tone = tone;
    byId("state").classList.toggle("is-new", isNew);
    document.body.classList.toggle("is-lost", this.isLost);
    // A screen reader speaks this whenever it changes, so no running time is in it.
    fill("headline", [tone, title, named && name, isNew, keyOf(alarm)], () => [
      ...(alarm ? [badge(alarm.priority), " "] : []),
      make("strong", "", title),
      ...(named ? [" ", Object.assign(make("a", "", name), { href: linkTo(name) })] : []),
    ]);
    setText("state-detail", headline.detail);
    setText("state-rest", this.isLost ? "" : restOf(this.#statuses, this.#alarms, headline));
    setText("failure", performance.now() < this.#failure.until ? this.#failure.text : "");
    document.title = `${alarm ? `${PRIORITY_MARKS[alarm.priority]} ` : ""}${title}${named ? `, ${name}` : ""} · edgelex`;
    this.#showButtons(isNew);
    this.#showList();
    sound.keep(this.#audible());
  }

  #lostHeadline() {
    const [last] = this.#alarms;
    const silentS = Math.round((performance.now() - this.#heardAt) / 1000);
    const known = last ? ` The last alarm known: ${last.title}, ${last.status.name}.` : "";
    return { tone: "stopped", title: "Monitor not answering", detail: `Nothing heard for ${duration(silentS)}. What is shown is old.${known}` };
  }

  get #waiting() {
    return this.#alarms.filter((alarm) => !alarm.acknowledged_at);
  }

  // The priority that should be heard. A monitor that has gone is no less urgent than what it last said.
  #audible() {
    if (this.isLost && this.#silencedS()) return null;
    const heard = this.#waiting.filter((alarm) => this.isLost || !alarm.status.silenced_s).map((alarm) => alarm.priority);
    return PRIORITIES.find((priority) => heard.includes(priority) || (this.isLost && priority === "medium")) ?? null;
  }

  // The time left of a silence, unless an alarm has broken it.
  #silencedS() {
    if (this.isLost) return Math.max(this.#lostQuietUntil - performance.now(), 0) / 1000;
    if (this.#waiting.some((alarm) => !alarm.status.silenced_s)) return 0;
    return Math.max(0, ...this.#statuses.map((status) => status.silenced_s ?? 0));
  }

  #showButtons(isNew) {
    const leftS = Math.ceil(this.#silencedS());
    const focused = document.activeElement;
    byId("acknowledge").hidden = !isNew;
    byId("normal").hidden = this.isLost || !this.#alarms[0]?.may_be_normal;
    byId("silence").hidden = !(leftS || this.#waiting.length || this.isLost);
    if (focused.hidden) byId("state").focus();
    setText("silence", leftS ? `Silenced, ${Math.floor(leftS / 60)}:${twoDigits(leftS % 60)} left · End` : `Silence ${duration(SILENCE_S)}`);
    setText("sound", sound.isOn ? "Sound is on" : "Sound is off · Turn on");
    byId("sound").dataset.on = sound.isOn;
  }

  #showList() {
    const alarms = this.#alarms.slice(this.isLost ? 0 : 1).sort((a, b) => byTone({ tone: toneOf(a) }, { tone: toneOf(b) }));
    const shown = alarms.map((alarm) => [keyOf(alarm), alarm.active, timesOf(alarm)]);
    byId("alarms").hidden = !alarms.length;
    fill("alarms", shown, () =>
      alarms.map((alarm) => {
        const button = make("button", "", "Acknowledge");
        button.ariaLabel = `Acknowledge ${alarm.title}, ${alarm.status.name}`;
        button.dataset.id = keyOf(alarm);
        button.addEventListener("click", () => this.#acknowledge(alarm));
        const source = Object.assign(make("a", "", alarm.status.name), { href: linkTo(alarm.status.name) });
        const words = make("div", "", make("strong", "", alarm.active ? alarm.title : `${alarm.title}, ended`), " ", source, " ", make("span", "quiet", timesOf(alarm)));
        return make("li", "", badge(alarm.priority), words, alarm.acknowledged_at ? "" : button);
      }),
    );
  }

  #acknowledge(alarm) {
    if (alarm && performance.now() - this.#movedAt > SETTLE_MS) this.#send("acknowledge", { feed: alarm.status.name, id: alarm.id }, "Not acknowledged");
  }

  async #callNormal(alarm) {
    if (!alarm?.may_be_normal || performance.now() - this.#movedAt <= SETTLE_MS) return;
    const { name } = alarm.status;
    if (!confirm(`Teach ${name} that the signal during this alarm is normal? It will not alarm at it again. "edgelex rollback" undoes this.`)) return;
    byId("normal").disabled = true;
    await this.#send("normal", { feed: name, id: alarm.id }, "Not learned", LEARNING_MS);
    byId("normal").disabled = false;
  }

  #toggleSilence() {
    const seconds = this.#silencedS() ? 0 : SILENCE_S;
    if (!this.isLost) return this.#send("silence", { seconds }, "The silence is unchanged");
    this.#lostQuietUntil = performance.now() + 1000 * seconds;
    this.show();
  }

  async #send(route, body, failure, patienceMs) {
    try {
      await ask(route, {}, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }, patienceMs);
      this.#failure.until = 0;
    } catch (error) {
      this.#failure = { text: `${failure}. ${error.cause ?? "The monitor did not answer."}`, until: performance.now() + FAILURE_SHOWN_MS };
    }
    await this.refresh().catch(() => this.show());
  }
}
