// Starts each component (see assets.py). Files are loaded once a page, from `url` or else from `sources`.
function load(name, url, sources, version) {
  const made = (globalThis[`spinlab${version}`] ??= {});
  for (const [file, source] of Object.entries(sources)) {
    const linked = source.replace(/(\bfrom|^import) "\.\/([\w-]+\.js)"/gm, (_, word, other) => `${word} "${made[other]}"`);
    made[file] ??= URL.createObjectURL(new Blob([linked], { type: "text/javascript" }));
  }
  // The browser's own import: Panel's stand-in would make a second copy of each file.
  return Function("address", "return import(address)")(url ? new URL(`${url}/js/${name}`, document.baseURI).href : made[name]);
}
