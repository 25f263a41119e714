// The alarm's sound. The more urgent, the higher, the more notes and the sooner again.

const CALLS = {
  high: { hz: 880, noteS: 0.13, starts: [0, 0.18, 0.36, 0.72, 0.9], everyS: 3, gain: 0.5 },
  medium: { hz: 587, noteS: 0.2, starts: [0, 0.32, 0.64], everyS: 10, gain: 0.4 },
  low: { hz: 392, noteS: 0.3, starts: [0, 0.45], everyS: 30, gain: 0.3 },
  hello: { hz: 698, noteS: 0.15, starts: [0], gain: 0.3 },
};
const RAMP_S = 0.015;

class Sound {
  #audio = null;
  #last = null;

  // False also while the browser holds the sound back.
  get isOn() {
    return this.#audio?.state === "running";
  }

  // A browser allows this only upon a click or a key.
  async toggle() {
    const [old, wasOn] = [this.#audio, this.isOn];
    this.#audio = wasOn ? null : new AudioContext();
    this.#last = null;
    old?.close();
    await this.#audio?.resume();
  }

  // Lets the user hear that it works.
  greet() {
    if (this.isOn && !this.#last) this.#play(CALLS.hello);
  }

  // Call it often, with the priority that should be heard or with null.
  keep(priority) {
    const nowS = performance.now() / 1000;
    if (!priority || !this.isOn) {
      this.#last = null;
    } else if (this.#last?.priority !== priority || nowS - this.#last.atS >= CALLS[priority].everyS) {
      this.#last = { priority, atS: nowS };
      this.#play(CALLS[priority]);
    }
  }

  #play({ hz, noteS, starts, gain }) {
    for (const start of starts) {
      const at = this.#audio.currentTime + RAMP_S + start;
      const note = new OscillatorNode(this.#audio, { type: "triangle", frequency: hz });
      const volume = new GainNode(this.#audio, { gain: 0 });
      volume.gain.setValueAtTime(0, at).linearRampToValueAtTime(gain, at + RAMP_S);
      volume.gain.setValueAtTime(gain, at + noteS - RAMP_S).linearRampToValueAtTime(0, at + noteS);
      note.connect(volume).connect(this.#audio.destination);
      note.onended = () => volume.disconnect();
      note.start(at);
      note.stop(at + noteS);
    }
  }
}
