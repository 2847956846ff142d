// Line icons on a 20 × 20 grid.

const SHAPES = {
  play: '<path d="M6 4v12l10-6z" fill="currentColor"/>',
  pause: '<path d="M6 4.5h1.5v11H6zM12.5 4.5H14v11h-1.5z" fill="currentColor"/>',
  step: '<path d="M5 5v10l7.5-5z" fill="currentColor"/><path d="M15 5v10"/>',
  restart: '<path d="M4.2 8A6.2 6.2 0 1 1 4.3 12.5M4 3.5V8h4.5"/>',
  undo: '<path d="M7.5 4 4 7.5 7.5 11M4 7.5h8a4.25 4.25 0 0 1 0 8.5H8"/>',
  redo: '<path d="M12.5 4 16 7.5 12.5 11M16 7.5H8A4.25 4.25 0 0 0 8 16h4"/>',
  pin: '<path d="M7 3h6M8 3v5l-3 4h10l-3-4V3M10 12v5.5"/>',
  link: '<path d="M8.5 11.5a3.2 3.2 0 0 0 4.6 0l3-3a3.2 3.2 0 0 0-4.6-4.6l-.8.8M11.5 8.5a3.2 3.2 0 0 0-4.6 0l-3 3a3.2 3.2 0 0 0 4.6 4.6l.8-.8"/>',
  save: '<path d="M10 3v10M6 9l4 4 4-4M4 16.5h12"/>',
  open: '<path d="M3 15.5v-11h5l1.5 2H17v9z"/>',
  book: '<path d="M10 5.5C8 4 5 4 3 4.5v11c2-.5 5-.5 7 1 2-1.5 5-1.5 7-1v-11c-2-.5-5-.5-7 1v11"/>',
  moon: '<path d="M16.5 11.5A6.8 6.8 0 1 1 8.5 3.5a5.7 5.7 0 0 0 8 8z"/>',
  screen: '<path d="M2 4h16M3.5 4v9h13V4M10 13v2l-3 2.5M10 15l3 2.5"/>',
  help: '<circle cx="10" cy="10" r="7.5"/><path d="M7.8 8a2.2 2.2 0 1 1 3.2 2c-.7.4-1 .8-1 1.4M10 14v.1"/>',
  camera: '<path d="M3 6.5h3l1.5-2h5l1.5 2h3v9H3z"/><circle cx="10" cy="10.5" r="2.5"/>',
  close: '<path d="m5.5 5.5 9 9m0-9-9 9"/>',
  dice: '<rect x="3.5" y="3.5" width="13" height="13" rx="3"/><path d="M7 7v.1M13 13v.1M10 10v.1M13 7v.1M7 13v.1"/>',
  code: '<path d="M3.5 3.5h5v5h-5zM11.5 3.5h5v5h-5zM3.5 11.5h5v5h-5zM12 12v.1M16 12v.1M14 14v.1M12 16v.1M16 16v.1"/>',
  present: '<circle cx="10" cy="10" r="1.2"/><path d="M6.8 6.8a4.5 4.5 0 0 0 0 6.4M13.2 6.8a4.5 4.5 0 0 1 0 6.4M4.3 4.3a8 8 0 0 0 0 11.4M15.7 4.3a8 8 0 0 1 0 11.4"/>',
  reverse: '<path d="M16.5 7h-13M6.5 4l-3 3 3 3M3.5 13h13M13.5 10l3 3-3 3"/>',
  kick: '<path d="M11 2.5 4.5 11h5L9 17.5 15.5 9h-5z"/>',
  ramp: '<path d="M2.5 15H6l8-10h3.5"/>',
};

export function icon(name) {
  const holder = document.createElement("div");
  holder.innerHTML = `<svg class="icon" viewBox="0 0 20 20" aria-hidden="true">${SHAPES[name]}</svg>`;
  return holder.firstChild;
}
