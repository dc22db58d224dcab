import { Cab } from "./cab.js";
import { Controls } from "./controls.js";
import { follow } from "./feed.js";
import { Plot } from "./plot.js";
import { SlackList } from "./slack.js";
import { element, write } from "./text.js";

// Faster than this, tones would be a din.
const FASTEST_AUDIBLE_PACE = 2;
const MAX_ALERTS = 3;

const trip = await (await fetch("trip.json")).json();
const cab = new Cab(document.querySelector(".cab"));
const plot = new Plot(element("plot"), trip);
const slack = new SlackList(element("slack"), trip);
const controls = new Controls(trip.notches);
let staleTimer;

document.title = `${trip.title} · Coastwise`;
write("title", trip.title);
write("clock", trip.clock);
write("subtitle", [trip.subtitle, ...trip.notes].join(" "));
document.querySelector(".keys").hidden = !trip.has_screen;
if (!trip.has_screen) cab.whyBlank = "The board has a screen of its own";
showLost("Waiting for the unit to start…");
follow({ onState, query: () => ({ trace: plot.trace.length }) });

async function onState(state, freshUntil) {
  if (state.outcome) cab.whyBlank = "The trip has ended";
  await cab.show(state, freshUntil, state.pace <= FASTEST_AUDIBLE_PACE);
  const freshFor = freshUntil - performance.now();
  if (freshFor <= 0 && !state.outcome) return;
  clearTimeout(staleTimer);
  if (!state.outcome) staleTimer = setTimeout(showLost, freshFor, "The bench or its unit has gone silent. See the terminal.");
  document.body.classList.remove("lost");
  showBanner(state);
  if (state.outcome) controls.disable();
  controls.show(state);
  plot.show(state);
  slack.show(state.slack);
  showFigures(state);
}

function showBanner({ outcome, alerts }) {
  const ending = `The trip has ended. ${outcome} The full results are in the terminal.`;
  write("banner", outcome ? ending : alerts.slice(-MAX_ALERTS).join(" "));
  element("banner").classList.toggle("alarm", alerts.length > 0);
}

function showLost(why) {
  document.body.classList.add("lost");
  write("banner", why);
}

function showFigures(state) {
  const { time_s: time, speed, limit, segment, late_s: late, late_at: place, energy_kwh: energy } = state.train;
  const hasEnded = segment === trip.stops.length - 1;
  write("time", new Date(time * 1000).toISOString().slice(11, 19));
  write("speed", `${Math.round(speed)} ${trip.units.speed}`);
  write("limit", `${speed > limit + 1 ? "over the limit of" : "limit"} ${limit} ${trip.units.speed}`);
  for (const id of ["speed", "limit"]) element(id).classList.toggle("alarm", speed > limit + 1);
  write("late", late !== null ? lateness(Math.round(late)) : hasEnded ? "Overran" : "–");
  element("late").classList.toggle("alarm", late === null && hasEnded);
  write("late-basis", hasEnded ? `at ${place}` : late === null ? "the unit has no forecast" : `at ${place}, as the unit expects`);
  write("energy", `${energy.toFixed(1)} kWh`);
  write("energy-basis", energyBasis(state));
  write("whereabouts", whereabouts(state));
}

function whereabouts({ train, signals, handle, holds }) {
  const [here, next] = trip.stops.slice(train.segment);
  const kept = Math.ceil(train.kept_s);
  const held = holds[train.segment] ? `, held ${Math.round(holds[train.segment])} s` : "";
  if (!next) return `${train.late_s === null ? "Past" : "At"} ${here.name}`;
  if (train.at_platform) return `At ${here.name}${held}: ${kept ? `doors close in ${kept} s` : "doors closed"}`;
  if (kept) return `At a signal, which clears in ${kept} s`;
  const hasSignal = signals[0] < next.position;
  const ahead = (hasSignal ? signals[0] : next.position) - train.position;
  const hint = handle !== null && !train.speed && ahead > 0 ? ": draw up to it" : "";
  return `${distance(Math.abs(ahead))} ${ahead <= -0.5 ? "past" : "to"} ${hasSignal ? "a signal at danger" : next.name}${hint}`;
}

function lateness(seconds) {
  return seconds ? `${Math.abs(seconds)} s ${seconds > 0 ? "late" : "early"}` : "On time";
}

function distance(metres) {
  const { near, far } = trip.units;
  const isNear = metres < 1000 * near[0];
  const [size, name] = isNear ? near : far;
  return `${(metres / size).toFixed(isNear ? 0 : 1)} ${name}`;
}

function energyBasis({ train: { segment, over_plan_kwh: over }, holds }) {
  if (!segment) return `${trip.planned_kwh.toFixed(1)} kWh planned for the trip`;
  if (over === null) return "not comparable with the plan, after a missed stop";
  const wasHeld = holds.slice(0, segment).some(Boolean);
  const plan = `the ${wasHeld ? "undelayed " : ""}plan, as of ${trip.stops[segment].name}`;
  return `${Math.abs(over).toFixed(1)} kWh ${over <= -0.05 ? "under" : "over"} ${plan}`;
}
