// Draws the whole page from the state. Every view is told when it is out of sight, by being given false.

import { showGallery } from "./gallery.js";
import { showLive } from "./live.js";
import { byId, press, say } from "./page.js";
import { choices, datasetList, folderList } from "./requests.js";
import { showResults } from "./results.js";
import { noteScroll, restoreScroll } from "./scroll.js";
import { adjust, drawWith, go, state } from "./state.js";

const VIEWS = { results: showResults, gallery: showGallery, live: showLive };

/** For an address that names none: the first that has something to show. */
function chooseTab() {
  const [folders, datasets] = [folderList(), datasetList()];
  if (folders.value?.length) adjust({ tab: "results" });
  else if (!folders.loading && !datasets.loading) adjust({ tab: datasets.value?.length === 0 ? "live" : "gallery" });
}

drawWith(() => {
  noteScroll();
  if (!state.tab) chooseTab();
  say(byId("page-problem"), choices().error);
  byId("look").hidden = !["gallery", "live"].includes(state.tab);
  for (const [name, show] of Object.entries(VIEWS)) {
    byId(name).hidden = name !== state.tab;
    press(byId(`tab-${name}`), name === state.tab);
    const place = show(name === state.tab);
    if (!place) continue;
    restoreScroll(place);
    document.title = `${place.title} · vpilot studio`;
  }
});

for (const tab of Object.keys(VIEWS)) byId(`tab-${tab}`).onclick = () => go({ tab });
