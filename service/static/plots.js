// Draws a map and its two depth sections, at one scale. Places are in km east, north and down.

import { fresh, line, setup, station } from "./common.js";

const QUIET = "#6b655b";
const RULE = "#ece8de";
const ONE_SCALE_KM = 2500; // Within this of its centre, the map stretches no distance by more than 3 %.
const NORTH_UP_RADIANS = 0.05;

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.max(Math.floor(high / step) - first + 1, 0) },
    (_, at) => +((first + at) * step).toPrecision(10),
  );
}

function drawEvents(pen, scene, shown, at) {
  const { places, count, picked } = scene;
  const size = count > 2000 ? 1.5 : 2.4;
  const place = (run, event) => at(...[0, 1, 2].map((axis) => places[(3 * run + axis) * count + event]));
  for (const run of scene.arrows ? shown.filter((run) => run > 0) : []) {
    pen.beginPath();
    for (let event = 0; event < Math.min(count, 400); event++) arrow(pen, place(0, event), place(run, event));
    Object.assign(pen, { strokeStyle: "#24211d45", lineWidth: 0.8 }).stroke();
  }
  const dots = [];
  for (const run of shown) {
    pen.fillStyle = setup.runs[run].colour + (scene.slices[run] ? "50" : "a0");
    for (let event = 0; event < count; event++) {
      const [x, y] = place(run, event);
      pen.beginPath();
      pen.arc(x, y, scene.slices[run] ? 1.2 : size, 0, 2 * Math.PI);
      pen.fill();
      dots.push([x, y, scene.events[event]]);
    }
  }
  for (const [x, y] of dots.filter((dot) => dot[2] === picked)) {
    pen.beginPath();
    pen.arc(x, y, 7, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: "#24211d", lineWidth: 2 }).stroke();
  }
  return dots;
}

function arrow(pen, [x0, y0], [x1, y1]) {
  const turn = Math.atan2(y1 - y0, x1 - x0);
  if (!(Math.hypot(x1 - x0, y1 - y0) > 4)) return;
  for (const [length, side] of [
    [Math.hypot(x1 - x0, y1 - y0), 0],
    [7, 0.4],
    [7, -0.4],
  ]) {
    pen.moveTo(x1, y1);
    pen.lineTo(x1 - length * Math.cos(turn + side), y1 - length * Math.sin(turn + side));
  }
}

function drawBase(pen, { tiles = [], lines = [] }, picture, at) {
  for (const { url, corners } of tiles) {
    const image = picture(url);
    const [[x, y], right, below] = corners.map((corner) => at(...corner));
    if (!image) continue;
    pen.save();
    pen.globalAlpha = 0.6;
    pen.transform(right[0] - x, right[1] - y, below[0] - x, below[1] - y, x, y);
    pen.drawImage(image, 0, 0, 1, 1);
    pen.restore();
  }
  for (const points of lines) {
    if (points.length > 1)
      line(
        pen,
        "#a39c8d",
        1,
        points.map((point) => at(...point)),
      );
    else Object.assign(pen, { fillStyle: "#a39c8d" }).fillRect(...at(...points[0]).map((edge) => edge - 1.5), 3, 3);
  }
}

/** Draws the map, and returns the dots that were drawn, each as x, y and its event. */
export function drawMap(canvas, view, scene, shown) {
  const [pen, width, height] = fresh(canvas);
  const [west, top, east, bottom] = view.box(canvas);
  const step = roundStep(60 / view.scale);
  const at = (x, north) => [(x - west) * view.scale, (-north - top) * view.scale];
  drawBase(pen, scene.base, scene.picture, at);
  for (const x of ticks(west, east, step))
    line(pen, RULE, 1, [
      [at(x, 0)[0], 0],
      [at(x, 0)[0], height],
    ]);
  for (const north of ticks(-bottom, -top, step))
    line(pen, RULE, 1, [
      [0, at(0, north)[1]],
      [width, at(0, north)[1]],
    ]);
  for (const run of shown.filter((run) => scene.slices[run])) {
    const { cells, cell_km } = scene.slices[run];
    const count = cells.length / 3;
    const side = cell_km * view.scale;
    pen.fillStyle = setup.runs[run].colour;
    for (let cell = 0; cell < count; cell++) {
      pen.globalAlpha = 0.9 * cells[2 * count + cell];
      pen.fillRect(...at(cells[cell] - cell_km / 2, cells[count + cell] + cell_km / 2), side, side);
    }
    pen.globalAlpha = 1;
  }
  const dots = drawEvents(pen, scene, shown, at);
  for (const run of shown.filter((run) => scene.ellipses?.[run]?.length)) {
    const corners = scene.ellipses[run].map((corner) => at(...corner));
    line(pen, setup.runs[run].colour, 1.5, [...corners, corners[0]]);
  }
  for (const each of setup.stations)
    station(pen, ...at(each.east, each.north), setup.stations.length < 60 ? each.station : "");
  const across = Math.max(-west, east);
  const hasOneScale = Math.hypot(across, Math.max(-top, bottom)) <= ONE_SCALE_KM;
  if (hasOneScale) {
    line(pen, "#24211d", 2, [
      [12, height - 12],
      [12 + step * view.scale, height - 12],
    ]);
    pen.fillText(`${+step.toPrecision(3)} km`, 12, height - 18);
  }
  const turn = (across / 6371) * Math.abs(Math.tan((setup.centre[0] * Math.PI) / 180));
  const bearing = turn < NORTH_UP_RADIANS ? "North is up. 0, 0 is" : "North is up at 0, 0, which is";
  const [latitude, longitude] = setup.centre.map((degrees) => Math.abs(degrees).toFixed(3));
  Object.assign(pen, { fillStyle: QUIET, textAlign: "right" });
  const centre = `${latitude}°${setup.centre[0] < 0 ? "S" : "N"} ${longitude}°${setup.centre[1] < 0 ? "W" : "E"}`;
  const note = hasOneScale ? `${bearing} ${centre}` : `Distances and directions are true only from ${centre}`;
  pen.fillText(pen.measureText(note).width < width - (hasOneScale ? 130 : 12) ? note : centre, width - 6, height - 8);
  return dots;
}

/** Draws a section along east (axis 0) or north (1), through all that the map shows. Depth has its own scale. */
export function drawSection(canvas, view, scene, shown, axis) {
  const [pen, width, height] = fresh(canvas);
  const centre = axis ? -view.y : view.x;
  const top = Math.min(setup.ends_km[2][0], ...setup.stations.map((each) => each.depth));
  const span = 1.3 * Math.max(setup.ends_km[2][1] - top, 0.5);
  const at = (...place) => [
    (place[axis] - centre) * view.scale + width / 2,
    10 + ((place[2] - top) / span) * (height - 10),
  ];
  const reach = width / 2 / view.scale;
  pen.fillStyle = QUIET;
  for (const depth of ticks(top, top + 0.85 * span, roundStep((24 * span) / height))) {
    line(pen, RULE, 1, [
      [0, at(0, 0, depth)[1]],
      [width, at(0, 0, depth)[1]],
    ]);
    pen.fillText(`${depth} km`, 4, at(0, 0, depth)[1] - 2);
  }
  for (const along of ticks(
    centre - reach + 30 / view.scale,
    centre + reach - 70 / view.scale,
    roundStep(60 / view.scale),
  )) {
    line(pen, RULE, 1, [
      [at(along, along, 0)[0], 0],
      [at(along, along, 0)[0], height],
    ]);
    pen.fillText(along, at(along, along, 0)[0] + 3, height - 4);
  }
  pen.fillText(axis ? "km north" : "km east", width - 54, height - 4);
  if (scene.slices.some(Boolean))
    line(pen, "#24211d", 1, [
      [0, at(0, 0, scene.depth_km)[1]],
      [width, at(0, 0, scene.depth_km)[1]],
    ]);
  const dots = drawEvents(pen, scene, shown, at);
  for (const each of setup.stations) station(pen, ...at(each.east, each.north, each.depth));
  return dots;
}
