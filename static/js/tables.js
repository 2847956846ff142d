// Rows that arrive a few at a time (spinlab/live/streaming/updates.py), and the lines of a scene that are drawn from them.

const FOR_EVER = 1e300;
const RIPPLE_PIXELS = 9;
const BAND_ALPHA = 0.16;

/** Takes a reply's "table:" sections into `tables`, where each is an object of columns. */
export function takeTables(tables, sections) {
  for (const [section, content] of Object.entries(sections)) {
    const [kind, name] = section.split(":");
    if (kind !== "table") continue;
    const { kept, rows, columns = Object.keys(tables[name]) } = content;
    const added = rows.length / columns.length;
    tables[name] = Object.fromEntries(columns.map((column, place) => {
      const values = new Float64Array(kept + added);
      if (kept) values.set(tables[name][column].subarray(0, kept));
      for (let row = 0; row < added; row++) values[kept + row] = rows[row * columns.length + place];
      return [column, values];
    }));
  }
}

/** The scene with numbers in every line, for a plot that is so many pixels wide. */
export function resolved(scene, tables, pixels) {
  const ended = (mark) => (Array.isArray(mark.x) ? { ...mark, x: mark.x.map((x) => (x === FOR_EVER ? scene.x[1] : x)) } : mark);
  const bands = (scene.bands ?? []).map(ended);
  const lines = (scene.lines ?? []).flatMap((line) => {
    if (line.at !== undefined) return [upright(line, scene)];
    if (!line.table) return [ended(line)];
    let [x, y] = [tables[line.table]?.[line.x], tables[line.table]?.[line.y]];
    if (!x?.length) return [];
    if (line.shift) x = x.map((value) => value - line.shift);
    if (line.x === "t") [x, y] = within(x, y, scene, line.hold);
    if (!line.ripples) return [{ ...line, x, y }];
    const gaps = [-1, ...[...y.keys()].filter((k) => Number.isNaN(y[k])), y.length];
    return gaps.slice(1).map((end, k) => {
      const { mean, outline } = withoutRipples(...[x, y].map((each) => each.subarray(gaps[k] + 1, end)), scene, pixels);
      bands.push({ ...outline, colour: line.colour, alpha: BAND_ALPHA });
      return { ...line, ...mean };
    });
  });
  return { ...scene, bands, lines };
}

function upright({ at, reach = 1, ...line }, { y: [low, high], logY }) {
  return { ...line, x: [at, at], y: [low, logY ? low * (high / low) ** reach : low + reach * (high - low)] };
}

/** The part of a curve within the axis, and one point beyond each end. A logarithmic axis has no t = 0. */
function within(t, values, { x: [low, high], logX }, hold) {
  let [first, last] = [0, t.length];
  while (first + 1 < last && t[first + 1] <= low) first++;
  while (last - 2 > first && t[last - 2] >= high) last--;
  const part = (column, end) => Float64Array.from(hold && t[last - 1] < high ? [...column.subarray(first, last), end] : column.subarray(first, last));
  const x = part(t, high);
  if (logX && x[0] === 0) x[0] = low / 100;
  return [x, part(values, values[last - 1])];
}

/** Where a curve goes down and up again within a few pixels: its mean there, and the outline of its swings. */
function withoutRipples(x, y, { x: [low, high], logX }, pixels) {
  const along = logX ? Math.log : (value) => value;
  const binOf = (k) => Math.floor(((along(x[k]) - along(low)) / (along(high) - along(low))) * (pixels / RIPPLE_PIXELS));
  const [mean, edges] = [{ x: [], y: [] }, []];
  const add = (time, middle, least = middle, most = middle) => {
    mean.x.push(time);
    mean.y.push(middle);
    edges.push([time, least, most]);
  };
  let isFine = false;
  for (let first = 0, end = 1; first < x.length; first = end++) {
    while (end < x.length && binOf(end) === binOf(first)) end++;
    const values = y.subarray(first, end);
    const turns = values.filter((value, k) => (value - y[first + k - 1]) * (y[first + k + 1] - value) < 0).length;
    isFine = turns >= (isFine ? 1 : 3);
    if (!isFine) values.forEach((value, k) => add(x[first + k], value));
    else {
      // A short bin, as the last one is, borrows from before it, so that it holds whole swings.
      const swings = y.subarray(Math.max(0, Math.min(first, end - 16)), end);
      const middle = swings.reduce((sum, value) => sum + value) / swings.length;
      add(end === x.length ? x[end - 1] : x[(first + end) >> 1], middle, Math.min(...swings), Math.max(...swings));
    }
  }
  const round = [...edges.map(([time, least]) => [time, least]), ...edges.reverse().map(([time, , most]) => [time, most])];
  return { mean, outline: { x: round.map(([time]) => time), y: round.map(([, value]) => value) } };
}
