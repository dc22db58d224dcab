// A row for each remaining segment: its slack now as a bar, and the plan's as a mark.

import { write } from "./text.js";

export class SlackList {
  #list;
  #trip;
  #scale; // one for the whole trip, so that a bar which shrinks has lost time

  constructor(list, trip) {
    this.#list = list;
    this.#trip = trip;
    this.#scale = 1.15 * Math.max(1, ...trip.slack);
  }

  /** `slack` ends with the trip's last segment. */
  show(slack) {
    const rows = this.#list.children;
    while (rows.length > slack.length) rows[0].remove();
    while (rows.length < slack.length) this.#list.prepend(this.#row(-rows.length - 1));
    slack.forEach((now, index) => {
      rows[index].style.setProperty("--now", this.#share(now));
      write(rows[index].querySelector(".now"), seconds(now));
    });
  }

  #row(fromTheEnd) {
    const [{ name }, planned] = [this.#trip.stops.at(fromTheEnd), this.#trip.slack.at(fromTheEnd)];
    const row = document.createElement("li");
    const cells = { stop: name, gauge: "", now: "", planned: `of ${seconds(planned)}` };
    for (const [className, textContent] of Object.entries(cells)) {
      row.append(Object.assign(document.createElement("span"), { className, textContent }));
    }
    row.style.setProperty("--planned", this.#share(planned));
    return row;
  }

  #share(slack) {
    return `${(100 * Math.min(Math.max(slack / this.#scale, 0), 1)).toFixed(1)}%`;
  }
}

function seconds(value) {
  return (Math.abs(value) < 0.05 ? 0 : value).toFixed(value < 100 ? 1 : 0);
}
