// Speed over distance, in a window that moves with the train. A point is [metres, speed].

const MARGIN = { left: 30, right: 4, top: 36, bottom: 44 };
const SEGMENTS_IN_VIEW = 3.5;
const MAX_IN_VIEW_M = 12000; // in a window of ordinary width
const TRAIN_AT = 0.55; // of the window's width
const GLIDE_MS = 500; // at most, from one fix to the next
const REDRAW_MS = 25; // between drawings, which leaves a slow computer time for the cab screen
const COLOURS = ["ink", "faint", "rule", "wash", "plan", "card", "accent", "alarm", "power", "hold", "coast", "brake", "none"];

export class Plot {
  /** The trip as driven. Each point has the advice that was shown there, too. */
  trace = [];
  #canvas;
  #trip;
  #length;
  #segmentLength;
  #topSpeed;
  #state;
  #glide = { from: [0, 0], to: [0, 0], start: 0, ms: 0 };
  #isDrawDue = false;

  constructor(canvas, trip) {
    this.#canvas = canvas;
    this.#trip = trip;
    this.#length = trip.stops.at(-1).position;
    const lengths = trip.stops.slice(1).map((stop, index) => stop.position - trip.stops[index].position);
    this.#segmentLength = lengths.sort((a, b) => a - b)[lengths.length >> 1];
    this.#topSpeed = trip.limits.reduce((top, [, limit]) => Math.max(top, limit), 0);
    new ResizeObserver(() => this.#drawSoon()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#drawSoon());
  }

  show(state) {
    const { position, speed } = state.train;
    const now = performance.now();
    if (position !== this.#glide.to[0] || speed !== this.#glide.to[1]) {
      const glides = this.#state && !matchMedia("(prefers-reduced-motion)").matches;
      const ms = glides ? Math.min(now - this.#glide.start, GLIDE_MS) : 0;
      this.#glide = { from: this.#trainAt(now), to: [position, speed], start: now, ms };
    }
    this.trace.push(...state.trace);
    this.#topSpeed = Math.max(this.#topSpeed, speed, ...state.trace.map((point) => point[1]));
    this.#state = state;
    this.#drawSoon();
  }

  #trainAt(time) {
    const { from, to, start, ms } = this.#glide;
    const share = ms ? Math.min((time - start) / ms, 1) : 1;
    return to.map((value, index) => from[index] + (value - from[index]) * share);
  }

  #drawSoon() {
    if (this.#isDrawDue || !this.#state) return;
    this.#isDrawDue = true;
    requestAnimationFrame(() => {
      const now = performance.now();
      this.#isDrawDue = false;
      this.#draw(this.#trainAt(now));
      if (now < this.#glide.start + this.#glide.ms) setTimeout(() => this.#drawSoon(), REDRAW_MS);
    });
  }

  #draw(train) {
    const width = this.#canvas.clientWidth;
    const wanted = Math.min(SEGMENTS_IN_VIEW * this.#segmentLength, MAX_IN_VIEW_M);
    const span = Math.min(wanted * Math.max(width / 800, 0.5), this.#length * 1.04);
    const start = Math.min(Math.max(train[0] - TRAIN_AT * span, -0.02 * span), this.#length - 0.98 * span);
    const drawing = new Drawing(this.#canvas, start, span, this.#topSpeed * 1.1);
    const { colours } = drawing;
    drawing.axes(this.#trip.units);
    drawing.progress(this.#trip.stops, train[0]);
    drawing.clip();
    const limits = drawing.inView(this.#trip.limits);
    const corners = limits.flatMap((point, index) => [point, [limits[index + 1]?.[0] ?? this.#length, point[1]]]);
    drawing.stops(this.#trip.stops, this.#state.holds);
    drawing.line(corners, colours.ink, 1);
    drawing.line(drawing.inView(this.#trip.plan), colours.plan, 5);
    const driven = drawing.inView(this.trace).filter(([position]) => position <= train[0]);
    driven.push(train);
    for (let first = 0, last = 1; last < driven.length; last++) {
      const advice = driven[first][2];
      if (driven[last][2] === advice) continue;
      drawing.line(driven.slice(first, last + 1), colours[advice.toLowerCase()] ?? colours.none, 3);
      first = last;
    }
    for (const limit of this.#state.live_limits) drawing.liveLimit(...limit, this.#trip.units.speed);
    for (const position of this.#state.signals) drawing.signal(position);
    drawing.dot(drawing.x(train[0]), drawing.y(train[1]), 5.5, colours.ink);
  }
}

/** One drawing of the window. */
class Drawing {
  constructor(canvas, start, span, topSpeed) {
    const { clientWidth: width, clientHeight: height } = canvas;
    const pixels = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (canvas.width !== pixels.width || canvas.height !== pixels.height) Object.assign(canvas, pixels);
    const style = getComputedStyle(canvas);
    this.colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    this.pen = canvas.getContext("2d");
    this.pen.reset();
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.pen, { font: `12px ${style.fontFamily}`, textBaseline: "middle", lineJoin: "round" });
    Object.assign(this, { start, span, topSpeed, height, right: width - MARGIN.right, floor: height - MARGIN.bottom });
  }

  x(position) {
    return MARGIN.left + ((position - this.start) / this.span) * (this.right - MARGIN.left);
  }

  y(speed) {
    return this.floor - (speed / this.topSpeed) * (this.floor - MARGIN.top);
  }

  /** With one more at either end, so that lines run out to the edges. */
  inView(points) {
    return points.slice(Math.max(firstAfter(points, this.start) - 1, 0), firstAfter(points, this.start + this.span) + 1);
  }

  axes({ speed: speedName, far: [size, name] }) {
    const { rule, wash, faint } = this.colours;
    for (let speed = 0; speed < this.topSpeed; speed += roundStep(this.topSpeed / 5)) {
      this.box(MARGIN.left, Math.round(this.y(speed)), this.right - MARGIN.left, 1, speed ? wash : rule);
      this.text(speed, MARGIN.left - 6, this.y(speed), faint, "right");
    }
    this.text(speedName, 0, 8, faint, "left");
    const step = size * roundStep((this.span * 90) / this.right / size);
    for (let count = Math.max(Math.ceil(this.start / step), 0); this.x(count * step) < this.right - 20; count++) {
      this.text(`${+((count * step) / size).toFixed(3)} ${name}`, this.x(count * step), this.floor + 14, faint, "center");
    }
  }

  /** The whole trip, as a strip under the plot. */
  progress(stops, train) {
    const { rule, accent } = this.colours;
    const [y, width] = [this.height - 7, this.right - MARGIN.left - 4];
    const along = (position) => MARGIN.left + Math.min(position / stops.at(-1).position, 1) * width;
    this.box(MARGIN.left, y - 1, width, 2, rule);
    this.box(MARGIN.left, y - 1, along(train) - MARGIN.left, 2, accent);
    if (stops.length < width / 10) {
      for (const { position } of stops) this.dot(along(position), y, 3, position <= train ? accent : rule);
    }
    this.dot(along(train), y, 4.5, this.colours.ink);
  }

  clip() {
    this.pen.beginPath();
    this.pen.rect(MARGIN.left, 0, this.right - MARGIN.left, this.height);
    this.pen.clip();
  }

  stops(stops, holds) {
    const { rule, ink, alarm } = this.colours;
    stops.forEach(({ name, position }, index) => {
      const x = this.x(position);
      if (x < MARGIN.left || x > this.right) return;
      this.box(x - 0.5, 2, 1, this.floor - 2, rule);
      // A name stands after its stop. The last has no room there, so it shares the space before it.
      const last = stops.length - 1;
      const gap = Math.abs(this.x(stops[index === last ? index - 1 : index + 1].position) - x);
      const room = Math.min(index >= last - 1 ? gap / 2 : gap, 200) - 10;
      const [beside, align] = index === last ? [x - 5, "right"] : [x + 5, "left"];
      const lines = this.wrapped(name, index === last ? room : Math.min(room, this.right - beside));
      // A name that the window's edge would cut waits until it is in view.
      const isCutByEdge = lines.join(" ").trim() !== name && index < last && room > this.right - beside;
      if (isCutByEdge) return;
      lines.forEach((line, row) => this.text(line, beside, 8 + 14 * row, ink, align));
      if (holds[index]) this.text(`held ${Math.round(holds[index])} s`, beside, 36, alarm, align);
    });
  }

  liveLimit(start, end, speed, unit) {
    this.line([[start, speed], [end, speed]], this.colours.alarm, 2);
    this.text(`${Math.round(speed)} ${unit}`, this.x((start + end) / 2), this.y(speed) + 12, this.colours.alarm, "center");
  }

  signal(position) {
    const x = this.x(position);
    this.box(x - 1, this.floor - 30, 2, 30, this.colours.ink);
    this.dot(x, this.floor - 34, 6, this.colours.alarm);
  }

  /** On two lines if need be, broken between words. */
  wrapped(name, room) {
    const words = name.split(" ");
    let count = words.length;
    while (count > 1 && this.pen.measureText(words.slice(0, count).join(" ")).width > room) count--;
    return [words.slice(0, count), words.slice(count)].map((line) => this.shortened(line.join(" "), room));
  }

  shortened(name, room) {
    const letters = [...name].slice(0, 80);
    let text = letters.join("");
    while (letters.length && this.pen.measureText(text).width > room) {
      letters.pop();
      text = letters.length ? `${letters.join("").trimEnd()}…` : "";
    }
    return text;
  }

  line(points, strokeStyle, lineWidth) {
    this.pen.beginPath();
    for (const [position, speed] of points) this.pen.lineTo(this.x(position), this.y(speed));
    Object.assign(this.pen, { strokeStyle, lineWidth }).stroke();
  }

  dot(x, y, radius, fillStyle) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.pen, { strokeStyle: this.colours.card, lineWidth: 3, fillStyle }).stroke();
    this.pen.fill();
  }

  box(x, y, width, height, fillStyle) {
    Object.assign(this.pen, { fillStyle }).fillRect(x, y, width, height);
  }

  text(text, x, y, fillStyle, textAlign) {
    Object.assign(this.pen, { fillStyle, textAlign }).fillText(text, x, y);
  }
}

function firstAfter(points, position) {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (points[middle][0] > position) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The least of 1, 2, 5, 10, 20… that is no less. */
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}
