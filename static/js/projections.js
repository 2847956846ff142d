// The spins on a canvas: on their sphere, or flat in (φ, cos θ).
//
// A view has: spins (the frame's φ/π and cos θ, as int16 or their upper bytes), shades and their colours, m, turn (subtracted from φ), yaw, pitch and reach.

import { FONT } from "./palette.js";

const STEPS = 16;
const FULL_SCALE = 32767;

export function drawSphere(context, width, height, view, { colour, scale, thickness }) {
  const radius = Math.min(width, height) / 2 - 6 * scale;
  const [cosYaw, sinYaw, cosPitch, sinPitch] = [Math.cos(view.yaw), Math.sin(view.yaw), Math.cos(view.pitch), Math.sin(view.pitch)];
  const project = (x, y, z) => {
    const [across, away] = [x * cosYaw - y * sinYaw, x * sinYaw + y * cosYaw];
    return [width / 2 + radius * across, height / 2 - radius * (z * cosPitch + away * sinPitch), away * cosPitch - z * sinPitch];
  };
  const onSphere = (phi, u) => {
    const s = Math.sqrt(Math.max(0, 1 - u * u));
    return project(s * Math.cos(phi), s * Math.sin(phi), u);
  };
  const dots = angles(view).map(([phi, u, shade]) => [...onSphere(phi, u), shade]);
  const size = dotSize(dots.length, radius);
  const around = Array.from({ length: 73 }, (_, k) => (k * Math.PI) / 36);
  const circles = [
    ...[-0.866, -0.5, 0, 0.5, 0.866].map((u) => around.map((phi) => onSphere(phi, u))),
    ...[0, 1, 2].map((k) => around.map((angle) => {
      const [phi, s] = [(k * Math.PI) / 3, Math.sin(angle)];
      return project(s * Math.cos(phi), s * Math.sin(phi), Math.cos(angle));
    })),
  ];
  const drawHalf = (isFar) => {
    context.globalAlpha = isFar ? 0.12 : 0.3;
    stroke(context, colour("muted"), scale, circles.flatMap((circle) =>
      circle.slice(1).map((point, k) => [circle[k], point]).filter(([, point]) => point[2] > 0 === isFar)));
    context.globalAlpha = isFar ? 0.42 : 0.95;
    drawDots(context, dots.filter((dot) => dot[2] > 0 === isFar), size, view.colours.map(colour));
    context.globalAlpha = 1;
  };
  context.beginPath();
  context.arc(width / 2, height / 2, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour("page"), strokeStyle: colour("grid"), lineWidth: scale });
  context.fill();
  context.stroke();
  drawHalf(true);
  drawHalf(false);
  const pole = project(0, 0, 1);
  label(context, "z", pole[0], pole[1] - 1, colour("muted"), scale);
  const [across, angle] = [Math.hypot(view.m.mx, view.m.my), Math.atan2(view.m.my, view.m.mx) - view.turn];
  const tip = project(across * Math.cos(angle), across * Math.sin(angle), view.m.mz);
  drawArrow(context, [width / 2, height / 2], tip, colour, scale, thickness);
}

export function drawFlat(context, width, height, view, { colour, scale, thickness }) {
  const [left, right, top, bottom] = [40 * scale, width - 8 * scale, 8 * scale, height - 41 * scale];
  const x = (phi) => left + (right - left) * ((((phi / Math.PI + 1) % 2) + 2) % 2) / 2;
  const y = (u) => (top + bottom) / 2 - ((bottom - top) / 2) * (u / view.reach);
  context.fillStyle = colour("page");
  context.fillRect(left, top, right - left, bottom - top);
  const dots = angles(view).filter(([, u]) => Math.abs(u) <= view.reach).map(([phi, u, shade]) => [x(phi), y(u), 0, shade]);
  drawDots(context, dots, dotSize(dots.length, (right - left) / 2), view.colours.map(colour));
  const along = x(Math.atan2(view.m.my, view.m.mx) - view.turn);
  context.globalAlpha = Math.min(1, 5 * Math.hypot(view.m.mx, view.m.my)); // a vanishing m has no direction to speak of
  stroke(context, colour("ink"), thickness, [[[along, top], [along, bottom]]]);
  label(context, "m", along + 8 * scale, top + 9 * scale, colour("ink"), scale);
  context.globalAlpha = 1;
  const tick = Number((0.7 * view.reach).toPrecision(1));
  for (const u of [-tick, 0, tick]) label(context, String(u).replace("-", "−"), left - 4 * scale, y(u), colour("muted"), 0.9 * scale, "right");
  ["−π", "0", "π"].forEach((text, k) => label(context, text, left + (k * (right - left)) / 2, bottom + 12 * scale, colour("muted"), 0.9 * scale));
  label(context, view.turn ? "φ from m" : "φ", (left + right) / 2, bottom + 30 * scale, colour("ink"), 1.08 * scale);
  context.save();
  context.translate(9 * scale, y(0));
  context.rotate(-Math.PI / 2);
  label(context, "cos θ", 0, 0, colour("ink"), 1.08 * scale);
  context.restore();
}

export function angles({ spins, shades, turn }) {
  const count = shades.length;
  // Where only the upper byte came, each spin gets a lower one of its own, so that they do not line up.
  const at = spins.BYTES_PER_ELEMENT === 2 ? (k) => spins[k] : (k) => ((spins[k] << 24) >> 16) + ((k * 157) & 255);
  return Array.from(shades, (shade, k) => [(at(k) * Math.PI) / FULL_SCALE - turn, at(count + k) / FULL_SCALE, shade]);
}

const dotSize = (count, radius) => radius * Math.min(0.04, 0.013 * (2000 / count) ** 0.3);

/** The steps of colour are drawn in a shuffled order, so that neither end hides the other. */
function drawDots(context, dots, size, colours) {
  const groups = Array.from({ length: STEPS }, () => []);
  for (const dot of dots) groups[(dot[3] * STEPS) >> 8].push(dot);
  // A square of the same area is many times quicker, and at a few pixels looks no different.
  const side = size * context.getTransform().a < 2 ? size * Math.sqrt(Math.PI) : 0;
  for (let turn = 0; turn < STEPS; turn++) {
    const step = (turn * 7) % STEPS;
    context.fillStyle = blend(colours, step / (STEPS - 1));
    for (const [x, y] of groups[step]) {
      if (side) context.fillRect(x - side / 2, y - side / 2, side, side);
      else {
        context.beginPath();
        context.arc(x, y, size, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }
}

function blend(colours, share) {
  const place = Math.min(Math.floor(share * (colours.length - 1)), colours.length - 2);
  const weight = share * (colours.length - 1) - place;
  const channel = (hex, k) => parseInt(hex.slice(1 + 2 * k, 3 + 2 * k), 16);
  return `rgb(${[0, 1, 2].map((k) => channel(colours[place], k) * (1 - weight) + channel(colours[place + 1], k) * weight)})`;
}

function drawArrow(context, [x0, y0], [x1, y1], colour, scale, thickness) {
  const [length, angle] = [Math.hypot(x1 - x0, y1 - y0), Math.atan2(y1 - y0, x1 - x0)];
  const head = Math.min(9 * scale, length / 2);
  const barb = (side) => [[x1, y1], [x1 - head * Math.cos(angle + side), y1 - head * Math.sin(angle + side)]];
  const parts = [[[x0, y0], [x1, y1]], barb(0.45), barb(-0.45)];
  stroke(context, colour("surface"), 5.5 * thickness, parts);
  stroke(context, colour("ink"), 2.5 * thickness, parts);
  label(context, "m", x1, y1 - 13 * scale, colour("ink"), 1.1 * scale, "center", "bold");
}

function stroke(context, colour, width, segments) {
  context.beginPath();
  for (const [from, to] of segments) {
    context.moveTo(from[0], from[1]);
    context.lineTo(to[0], to[1]);
  }
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
  context.stroke();
}

function label(context, text, x, y, colour, scale, align = "center", weight = "") {
  Object.assign(context, { font: `${weight} ${12 * scale}px ${FONT}`, fillStyle: colour, textAlign: align, textBaseline: "middle" });
  context.fillText(text, x, y);
}
