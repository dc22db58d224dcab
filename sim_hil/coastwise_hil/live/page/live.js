import { Cab } from "./cab.js";
import { Controls } from "./controls.js";
import { follow } from "./feed.js";
import { Plot } from "./plot.js";
import { SlackList } from "./slack.js";
import { element, write } from "./text.js";

// Faster than this, tones would be a din.
const FASTEST_AUDIBLE_PACE = 2;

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
  write("banner", state.outcome ? `The trip has ended. ${state.outcome} The full results are in the terminal.` : "");
  if (state.outcome) controls.disable();
  controls.show(state);
  plot.show(state);
  slack.show(state.slack);
  showFigures(state);
}

function showLost(why) {
  document.body.classList.add("lost");
  write("banner", why);
}

function showFigures(state) {
  const { time_s: time, speed, limit, segment, late_s: late, energy_kwh: energy, over_plan_kwh: over } = state.train;
  const hasArrived = segment === trip.stops.length - 1;
  write("time", new Date(time * 1000).toISOString().slice(11, 19));
  write("speed", `${Math.round(speed)} km/h`);
  write("limit", `${speed > limit + 1 ? "over the limit of" : "limit"} ${Math.round(limit)} km/h`);
  for (const id of ["speed", "limit"]) element(id).classList.toggle("alarm", speed > limit + 1);
  write("late", late === null ? "–" : lateness(Math.round(late)));
  write("late-basis", hasArrived ? "at the last stop" : late === null ? "the unit has no forecast" : "as the unit expects");
  write("energy", `${energy.toFixed(1)} kWh`);
  write("energy-basis", segment ? `${signed(over)} kWh on the plan` : `${trip.planned_kwh.toFixed(1)} kWh planned`);
  write("whereabouts", whereabouts(state));
}

function whereabouts({ train, signals, handle }) {
  const [here, next] = trip.stops.slice(train.segment);
  const kept = Math.ceil(train.kept_s);
  if (!next) return `At ${here.name}`;
  if (train.at_platform) return `At ${here.name}: ${kept ? `doors close in ${kept} s` : "doors closed"}`;
  if (kept) return `At a signal, which clears in ${kept} s`;
  const hasSignal = signals[0] < next.position;
  const ahead = Math.round((hasSignal ? signals[0] : next.position) - train.position);
  const distance = ahead < 0 ? `${-ahead} m past` : ahead < 2000 ? `${ahead} m to` : `${(ahead / 1000).toFixed(1)} km to`;
  const hint = handle !== null && !train.speed ? ": draw up to it" : "";
  return `${distance} ${hasSignal ? "a signal at danger" : next.name}${hint}`;
}

function lateness(seconds) {
  return seconds ? `${Math.abs(seconds)} s ${seconds > 0 ? "late" : "early"}` : "On time";
}

function signed(value) {
  return `${value <= -0.05 ? "−" : "+"}${Math.abs(value).toFixed(1)}`;
}
