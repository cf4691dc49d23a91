import { buildControls, showControls } from "./controls.js";
import { drawDevice } from "./device.js";
import { drawEnvelope } from "./envelope.js";
import { Model, connect } from "./model.js";
import { addEvents, showHealth, showState } from "./panels.js";
import { buildPlots, drawPlots } from "./plots.js";

const model = new Model();
let frame = null;

function redraw() {
  frame ??= requestAnimationFrame(() => {
    frame = null;
    for (const draw of [drawPlots, drawDevice, drawEnvelope]) draw(model);
  });
}

function show() {
  showState(model);
  showControls(model);
}

connect(model, (update) => {
  if (update.run) for (const build of [buildPlots, buildControls]) build(model);
  if (update.status) showHealth(model);
  addEvents(update.events, Boolean(update.run));
  show();
  if (update.run || update.points.length) redraw();
});
setInterval(show, 250); // data grows stale when nothing comes
addEventListener("resize", redraw);
