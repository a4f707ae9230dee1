// Each list keeps its scroll position, also over a reload.

const STORE = "vpilot-scroll";

function stored() {
  try {
    return new Map(JSON.parse(sessionStorage.getItem(STORE)));
  } catch {
    return new Map(); // The browser allows no storage.
  }
}

const positions = stored();
let [place, isRestored] = [null, false];

/** Before the page is drawn. */
export function noteScroll() {
  if (place && isRestored) positions.set(place, scrollY);
}

/** After it. A place that is not a list begins at its top. */
export function restoreScroll({ name, isList = false, isLoaded = true }) {
  if (name !== place) [place, isRestored] = [name, false];
  if (isRestored || !isLoaded) return;
  scrollTo(0, (isList && positions.get(name)) || 0);
  isRestored = true;
}

history.scrollRestoration = "manual";
addEventListener("pagehide", () => {
  noteScroll();
  try {
    sessionStorage.setItem(STORE, JSON.stringify([...positions].slice(-50)));
  } catch {
    // The position is then lost, and nothing else.
  }
});
