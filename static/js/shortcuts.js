// Keys that act in the browser. Only the full page listens for them (help.js), since a notebook has its own.

export const shortcuts = new Map();

/** The key for a widget's setting, to name in its hint. */
export const keyFor = new Map();

export const onShortcut = (key, action) => shortcuts.set(key, action);
