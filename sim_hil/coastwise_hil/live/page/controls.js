// The viewer's buttons and keys. What they show is the bench's state, so several viewers agree.

import { send } from "./feed.js";
import { element, write } from "./text.js";

const HOLD_S = 30;
const SIGNAL_S = 20;
const LATER_S = 60;
const LIMIT_PERCENT = 50;
const NOTICE_MS = 10000;
// States already on their way know nothing of the latest command, and must not undo it.
const SETTLES_MS = 1200;

export class Controls {
  #handle = element("handle");
  #handleMoved = -Infinity;
  #switched = {}; // by id: what the viewer last chose, and when
  #notices;
  #noticeTimer;

  constructor(notches) {
    Object.assign(this.#handle, { min: -notches, max: notches, value: 0 });
    this.#handle.addEventListener("input", () => this.#moveHandle(this.#handle.valueAsNumber));
    element("hold").addEventListener("click", () => send({ hold: HOLD_S }));
    element("signal").addEventListener("click", () => send({ signal: SIGNAL_S }));
    element("retime").addEventListener("click", () => send({ retime: LATER_S }));
    element("impose").addEventListener("click", () => send({ limit: LIMIT_PERCENT }));
    for (const id of ["pause", "cut", "manual"]) element(id).addEventListener("click", () => this.#toggle(id));
    for (const pace of element("paces").children) pace.addEventListener("click", () => send({ pace: +pace.value }));
    addEventListener("keydown", (event) => this.#onKey(event));
  }

  disable() {
    for (const group of document.querySelectorAll("fieldset")) group.disabled = true;
  }

  show({ pause, cut, handle, pace, notice }) {
    const switches = { pause, cut, manual: handle !== null };
    for (const [id, on] of Object.entries(switches)) element(id).setAttribute("aria-pressed", on);
    for (const button of element("paces").children) button.setAttribute("aria-pressed", +button.value === pace);
    element("driving").hidden = handle === null;
    if (performance.now() > this.#handleMoved + SETTLES_MS) this.#showHandle(handle ?? 0);
    if (notice.count !== this.#notices) {
      this.#notices = notice.count;
      write("notice", notice.text);
      clearTimeout(this.#noticeTimer);
      this.#noticeTimer = setTimeout(() => write("notice", ""), NOTICE_MS);
    }
  }

  #isOn(id) {
    const { isOn, time } = this.#switched[id] ?? {};
    return performance.now() < time + SETTLES_MS ? isOn : element(id).getAttribute("aria-pressed") === "true";
  }

  #toggle(id) {
    const isOn = !this.#isOn(id);
    this.#switched[id] = { isOn, time: performance.now() };
    if (id === "manual") this.#showHandle(0);
    send({ [id]: isOn });
  }

  #onKey(event) {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const notch = this.#handle.valueAsNumber;
    const wanted = { ArrowUp: notch + 1, ArrowDown: notch - 1, 0: 0 }[event.key];
    if (this.#isOn("manual") && wanted !== undefined) {
      event.preventDefault();
      this.#moveHandle(wanted);
    } else if (/^[a-z]$/i.test(event.key) && !event.repeat) {
      document.querySelector(`[aria-keyshortcuts="${event.key.toUpperCase()}"]`)?.click();
    }
  }

  #moveHandle(notch) {
    if (Math.abs(notch) > this.#handle.max) return;
    this.#handleMoved = performance.now();
    this.#showHandle(notch);
    send({ handle: notch });
  }

  #showHandle(notch) {
    const name = notch ? `${notch > 0 ? "Power" : "Brake"} ${Math.abs(notch)}` : "Coasting";
    this.#handle.value = notch;
    this.#handle.setAttribute("aria-valuetext", name);
    write("notch", name);
  }
}
