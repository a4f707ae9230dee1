// What the page asks of the studio. An answer is known by its question, so an old one cannot pass for a new one.

import { redraw } from "./state.js";

const POLL_SECONDS = 2;

export function api(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([key, value]) => [value].flat().map((item) => [key, item]));
  return `api/${path}${pairs.length ? "?" : ""}${new URLSearchParams(pairs)}`;
}

let isDown = false;
let recoveries = 0; // Everything is asked for again once the studio is back.

async function get(url, signal) {
  const reply = await fetch(url, { signal }).catch(() => {
    isDown ||= !signal.aborted;
    throw new Error("The studio does not answer. Is it still running?");
  });
  recoveries += isDown;
  isDown = false;
  if (reply.ok) return reply.text();
  const { detail } = await reply.json().catch(() => ({}));
  if (reply.status === 401) throw new Error("The studio needs its token. Open the address that it printed.");
  throw new Error(typeof detail === "string" ? detail : (detail?.[0]?.msg ?? `The studio answered ${reply.status}.`));
}

/**
 * A function that a view calls as it draws, with the URL that it wants now, or null. It gives:
 *   value    the answer to that URL, or null
 *   latest   the last answer to any, which may stay in sight meanwhile; `from` is its URL
 *   error    why there is no answer
 *   loading  whether it is on its way
 * A new `version` asks the same again, quietly. With `inTurn`, a request is finished before the latest one is sent.
 */
export function resource({ inTurn = false, prepare = (answer) => answer } = {}) {
  let [wanted, sent, running] = [null, null, null];
  let last = { url: null, text: null, value: null };
  let failure = null;

  async function load() {
    if (!wanted || wanted.key === sent || (running && (inTurn || running.url === wanted.url))) return;
    running?.abort.abort();
    const mine = (running = { ...wanted, abort: new AbortController() });
    sent = mine.key;
    try {
      const text = await get(mine.url, mine.abort.signal);
      const value = text === last.text ? last.value : await prepare(JSON.parse(text));
      if (running === mine) [last, failure] = [{ url: mine.url, text, value }, null];
    } catch (error) {
      if (running === mine) failure = { url: mine.url, message: error.message };
    }
    if (running !== mine) return;
    running = null;
    load();
    redraw();
  }

  return (url, version = "") => {
    wanted = url && { url, key: `${url} ${version} ${recoveries}` };
    load();
    const value = url && last.url === url ? last.value : null;
    const error = failure?.url === url ? failure.message : null;
    return { value, latest: last.value, from: last.url, error, loading: Boolean(url) && !value && !error };
  };
}

let polls = 0;
setInterval(() => {
  if (document.hidden) return;
  polls += 1;
  redraw();
}, 1000 * POLL_SECONDS);

/** A resource for one URL, which is kept fresh for as long as a view draws it. */
function polled(url) {
  const ask = resource();
  return () => ask(url, polls);
}

export const datasetList = polled(api("datasets"));
export const folderList = polled(api("results"));
const offered = resource();
export const choices = () => offered(api("choices"));
