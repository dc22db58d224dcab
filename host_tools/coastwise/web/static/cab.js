// The unit as its driver meets it: its own frames, its buttons and its tone.

import { send } from "./feed.js";

const WIDTH = 320;
const HEIGHT = 240;
const SVG = "http://www.w3.org/2000/svg";
const BUTTONS = [
  ["advice", "M12 3v9M7 6.5a8 8 0 1 0 10 0"],
  ["light", "M12 8a4 4 0 1 0 .01 0M12 2v2M12 20v2M2 12h2M20 12h2M5 5l1.5 1.5M19 19l-1.5-1.5M5 19l1.5-1.5M19 5l-1.5 1.5"],
  ["sound", "M4 9v6h4l5 4V5L8 9zM16.5 9a4.5 4.5 0 0 1 0 6M19 6a8.5 8.5 0 0 1 0 12"],
  ["trip", "M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1"],
  ["language", "M12 3a9 9 0 1 0 .01 0M3 12h18M12 3c-5 5-5 13 0 18 5-5 5-13 0-18"],
];
// By the screen's language, in the order of the buttons.
const LABELS = {
  en: ["Advice", "Light", "Sound", "Trip", "Language"],
  pl: ["Zalecenia", "Jasność", "Dźwięk", "Kurs", "Język"],
};

export class Cab {
  /** Why the screen is empty, whenever it is. */
  whyBlank = "No connection to the unit";
  #root;
  #language;
  #canvas;
  #note;
  #shown = null;
  #freshUntil = 0;
  #timer;
  #tones;
  #audio;

  constructor(root) {
    this.#root = root;
    this.#canvas = root.querySelector("canvas");
    this.#note = root.querySelector(".note");
    root.querySelector(".keys").append(...BUTTONS.map(key));
    this.#showLook({ language: "en", brightness: 1 });
    // Timers are slowed in a hidden tab, so the frame may have gone stale there.
    document.addEventListener("visibilitychange", () => this.#blankIfStale());
    // Unless it is told otherwise, a browser makes no sound before the first touch.
    for (const event of ["click", "keydown"]) addEventListener(event, () => this.#wakeAudio());
  }

  /** `isAudible` is for pages that run faster than the clock, where the tones would be a din. */
  async show({ frame, tone, look }, freshUntil, isAudible = true) {
    const size = Math.ceil((this.#canvas.clientWidth * devicePixelRatio) / WIDTH) || 1;
    const isNew = frame !== this.#shown || size * WIDTH !== this.#canvas.width;
    const picture = frame && isNew ? await decode(frame) : null;
    const hasSounded = tone.count > this.#tones;
    const wasShown = this.#shown !== null;
    this.#tones = tone.count;
    this.#freshUntil = frame ? freshUntil : 0;
    if (this.#blankIfStale()) return;
    this.#showLook(look);
    if (picture) this.#draw(picture, size);
    this.#shown = frame;
    this.#note.textContent = "";
    if (hasSounded && wasShown && isAudible) this.#sound(tone);
  }

  /** The buttons speak the screen's language, and dim with it. A blank screen leaves them as they were. */
  #showLook({ language, brightness }) {
    this.#root.style.setProperty("--brightness", brightness);
    if (language === this.#language) return;
    const keys = this.#root.querySelector(".keys");
    keys.lang = this.#language = language;
    (LABELS[language] ?? LABELS.en).forEach((label, index) => (keys.children[index].lastChild.data = label));
  }

  /** Enlarged by whole pixels first, so that the browser's last, smooth step leaves the edges sharp. */
  #draw(picture, size) {
    Object.assign(this.#canvas, { width: WIDTH * size, height: HEIGHT * size });
    const context = this.#canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.drawImage(picture, 0, 0, WIDTH * size, HEIGHT * size);
    picture.close();
  }

  #blankIfStale() {
    clearTimeout(this.#timer);
    const left = this.#freshUntil - performance.now();
    if (left > 0) {
      this.#timer = setTimeout(() => this.#blankIfStale(), left + 1);
      return false;
    }
    this.#canvas.getContext("2d").clearRect(0, 0, this.#canvas.width, this.#canvas.height);
    this.#shown = null;
    if (this.#note.textContent !== this.whyBlank) this.#note.textContent = this.whyBlank;
    return true;
  }

  #wakeAudio() {
    this.#audio ??= new AudioContext();
    this.#audio.resume();
  }

  #sound({ hz, ms }) {
    this.#audio ??= new AudioContext();
    const audio = this.#audio;
    const play = () => {
      const oscillator = new OscillatorNode(audio, { frequency: hz });
      const volume = new GainNode(audio, { gain: 0.3 });
      volume.gain.setTargetAtTime(0, audio.currentTime + ms / 1000, 0.005); // ends without a click
      oscillator.connect(volume).connect(audio.destination);
      oscillator.start();
      oscillator.stop(audio.currentTime + ms / 1000 + 0.05);
    };
    // A tone that has to wait for permission to sound would come at the wrong time.
    const wanted = performance.now();
    audio.resume().then(() => performance.now() - wanted < 300 && play());
  }
}

function decode(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return createImageBitmap(new Blob([bytes], { type: "image/png" }));
}

function key([name, outline]) {
  const icon = document.createElementNS(SVG, "svg");
  icon.setAttribute("viewBox", "0 0 24 24");
  icon.setAttribute("aria-hidden", "true");
  icon.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", outline);
  const button = document.createElement("button");
  button.append(icon, "");
  button.addEventListener("click", () => send({ press: name }));
  return button;
}
