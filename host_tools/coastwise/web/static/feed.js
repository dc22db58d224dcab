// The page's connection to its server: one state after another in, and commands out.

const GIVE_UP_MS = 2500;
const RETRY_MS = 500;

/**
 * Hand each state to `onState`, with the time on this page's clock until which its frame may be shown.
 * That counts from the asking, so an answer that was held up on the way is never taken for fresh.
 */
export async function follow({ onState, query = () => ({}) }) {
  let run, seen;
  for (;;) {
    const asked = performance.now();
    let state;
    try {
      const url = `state?${new URLSearchParams({ seen, ...query() })}`;
      state = await (await fetch(url, { signal: AbortSignal.timeout(GIVE_UP_MS) })).json();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      continue;
    }
    run ??= state.run;
    if (state.run !== run) return location.reload(); // another trip, or other software
    seen = state.serial;
    await onState(state, asked + state.fresh_ms).catch(reportError); // one bad state must not end the page
  }
}

let sending = Promise.resolve();

/** Commands arrive in the order given. One that has had to wait too long is dropped, not obeyed late. */
export function send(command) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(command),
    signal: AbortSignal.timeout(GIVE_UP_MS),
  };
  sending = sending.then(() => fetch("command", request)).then((answer) => answer.text()).catch(() => {});
}
