// Drawing in rem, sharp at any pixel density.

export const INK = "#e4ecf4", DIM = "#8fa1b4", GRID = "#1e2a38", AXIS = "#3a4c60";
export const BLUE = "#4cc2ff", AMBER = "#ffc247", GREEN = "#3ddc97", VIOLET = "#c3a1ff", RED = "#ff6b6b";

/** The cleared canvas: its context, width and height. */
export function surface(canvas) {
  const style = getComputedStyle(document.documentElement);
  const rem = parseFloat(style.fontSize) * devicePixelRatio;
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  pen.scale(rem, rem);
  Object.assign(pen, { rem, family: style.fontFamily, lineJoin: "round", textBaseline: "middle" });
  return [pen, width / rem, height / rem];
}

export function label(pen, text, x, y, align = "left", colour = DIM) {
  pen.save();
  pen.translate(x, y);
  pen.scale(1 / pen.rem, 1 / pen.rem);
  Object.assign(pen, { font: `${0.78 * pen.rem}px ${pen.family}`, textAlign: align, fillStyle: colour });
  pen.fillText(text, 0, 0);
  pen.restore();
}

export function paint(pen, stroke, width = 0.08, fill = null) {
  Object.assign(pen, { strokeStyle: stroke, lineWidth: width, fillStyle: fill });
  if (fill) pen.fill();
  if (stroke) pen.stroke();
}

export function line(pen, points, ...style) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  paint(pen, ...style);
}

export function disc(pen, x, y, radius, ...style) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  paint(pen, ...style);
}

export function box(pen, [x, y, width, height, radius = 0], ...style) {
  pen.beginPath();
  pen.roundRect(x, y, width, height, radius);
  paint(pen, ...style);
}

/** The next round number at or above this one. */
export function roundUp(value) {
  if (!(value > 1e-9)) return 1;
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * decade >= value * 0.9999);
}

export function peak(points, channels) {
  let most = 0;
  for (const { low, high } of channels) for (const p of points) most = Math.max(most, -p[low], p[high]);
  return most;
}
