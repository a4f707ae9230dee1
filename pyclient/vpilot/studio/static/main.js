// The two tabs.

import { showGallery } from "./gallery.js";
import { leaveLive, showLive } from "./live.js";
import { byId, get, press, say } from "./page.js";
import { closePlayer } from "./player.js";

function open(tab, dataset) {
  for (const name of ["gallery", "live"]) {
    byId(name).hidden = name !== tab;
    press(byId(`tab-${name}`), name === tab);
  }
  history.replaceState(null, "", `#${tab}`);
  if (tab === "live") {
    closePlayer();
    showLive((saved) => open("gallery", saved)).catch((error) => say(byId("live-problem"), error.message));
  } else {
    leaveLive();
    showGallery(dataset).catch((error) => say(byId("problem"), error.message));
  }
}

byId("tab-gallery").onclick = () => open("gallery");
byId("tab-live").onclick = () => open("live");
const hasDatasets = (await get("datasets")).length > 0;
open(location.hash === "#live" || (!location.hash && !hasDatasets) ? "live" : "gallery");
