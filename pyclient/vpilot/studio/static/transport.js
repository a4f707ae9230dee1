// A play button and a timeline, over positions that the state holds. The gallery's player and a run each have one.

import { write } from "./page.js";
import { redraw } from "./state.js";

export function transport(button, timeline) {
  let now = null; // { subject, position, last, rate, seek }
  let playback = null; // { from, since } while playing

  /** Goes by the clock, so a slow machine skips positions instead of slowing the drive down. */
  function play(isOn) {
    const mine = (playback = isOn && now ? { from: now.position < now.last ? now.position : 0, since: performance.now() } : null);
    const tick = () => {
      if (playback !== mine) return;
      const due = mine.from + Math.floor(((performance.now() - mine.since) / 1000) * now.rate);
      now.seek(Math.min(due, now.last));
      if (due >= now.last) play(false);
      requestAnimationFrame(tick);
    };
    if (mine) tick();
    redraw();
  }

  function jump(position) {
    play(false);
    now?.seek(Math.min(Math.max(position, 0), now.last));
  }

  const stepper = (way) => ({ shiftKey }) => now && jump(now.position + way * (shiftKey ? 10 : 1));
  button.onclick = () => play(!playback);
  timeline.oninput = () => jump(timeline.valueAsNumber);
  return {
    jump,
    pause: () => play(false),
    keys: { ArrowLeft: stepper(-1), ArrowRight: stepper(1), " ": () => play(!playback) },
    /** Null when there is nothing to play. It stops when the `subject` changes. */
    show(present) {
      if (present?.subject !== now?.subject) playback = null;
      now = present;
      write(button, playback ? "Pause" : "Play");
      if (now) Object.assign(timeline, { max: now.last, value: now.position });
    },
  };
}
