// The scan on the desk, in tiles, under whatever the tools draw on it.

import { byId, fresh, setup } from "./common.js";
import { pictures, View } from "./view.js";

export const canvas = byId("scan");
/** The functions that draw over the scan. Each gets the pen, and a function from the scan's pixels to the screen's. */
export const layers = [];
export const view = new View(draw);
const tile = pictures(view.redraw);
const coarsest = Math.max(Math.ceil(Math.log2(Math.max(setup.width_px, setup.height_px) / setup.tile_px)), 0);

function draw() {
  const [pen] = fresh(canvas);
  const [left, top, right, bottom] = view.box(canvas);
  const finest = Math.min(Math.max(Math.floor(-Math.log2(view.scale * devicePixelRatio)), 0), coarsest);
  pen.imageSmoothingQuality = "high";
  for (const level of new Set([coarsest, finest])) {
    const span = setup.tile_px * 2 ** level;
    for (let x = Math.max(Math.floor(left / span), 0); x * span < Math.min(right, setup.width_px); x++) {
      for (let y = Math.max(Math.floor(top / span), 0); y * span < Math.min(bottom, setup.height_px); y++) {
        const image = tile(`${setup.tiles}/${level}/${x}/${y}`);
        const size = 2 ** level * view.scale;
        if (image)
          pen.drawImage(
            image,
            ...view.toScreen(canvas, x * span, y * span),
            image.width * size + 0.5,
            image.height * size + 0.5,
          );
      }
    }
  }
  for (const layer of layers) layer(pen, (x, y) => view.toScreen(canvas, x, y));
}

/** Pans the scan just enough to bring a box into sight. */
export function reveal([x0, y0, x1, y1]) {
  const [left, top, right, bottom] = view.box(canvas);
  const margin = 24 / view.scale;
  if (x0 < left || x1 > right) view.x += x0 < left ? x0 - left - margin : x1 - right + margin;
  if (y0 < top || y1 > bottom) view.y = (y0 + y1) / 2;
  view.redraw();
}

const fit = () => view.fit(canvas, [0, 0, setup.width_px, setup.height_px]);
byId("whole").onclick = fit;
byId("larger").onclick = () => view.zoom(1.4);
byId("smaller").onclick = () => view.zoom(1 / 1.4);
fit();
