// Decides whether a key is the page's shortcut, or is meant for the control that has the focus.

let focusedByPointer = false;
addEventListener("pointerdown", () => (focusedByPointer = true), true);
addEventListener("keydown", ({ key }) => key === "Tab" && (focusedByPointer = false), true);

export function isTyping(event) {
  return event.ctrlKey || event.metaKey || event.altKey || event.target.matches?.("input:not([type=range], [type=checkbox])");
}

/** A control that was reached with Tab keeps the keys that work it. One that was merely clicked does not. */
function worksControl({ key, target }) {
  if (focusedByPointer || !target.matches) return false;
  return key === " " ? target.matches("button, select, [type=checkbox]") : key.startsWith("Arrow") && target.matches("select, .map");
}

/** `actionsNow` gives the actions by their keys, letters in lower case, or null while the view is not in sight. */
export function shortcuts(actionsNow) {
  const onKey = (event) => {
    const [actions, key] = [actionsNow(), event.key?.length === 1 ? event.key.toLowerCase() : event.key];
    if (!actions || !Object.hasOwn(actions, key) || isTyping(event) || worksControl(event)) return;
    event.preventDefault(); // or a menu would take the letter for the start of a choice
    event.stopPropagation();
    actions[key](event);
  };
  addEventListener("keydown", onKey, true);
}
