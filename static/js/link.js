// Stands in for `import` where assets.py has joined the scripts. Fifty separate files would each cost a request.
function link(version, files) {
  const made = (globalThis[version] ??= {});
  const need = (name) => (made[name] ??= files[name](need));
  return need;
}
