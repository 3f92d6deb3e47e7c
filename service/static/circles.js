// Omori's circles for the row that is being typed. If the times agree, their chords meet at the epicentre.

import { fresh, line, station } from "./common.js";

export function drawCircles(canvas, { circles = [], epicentre, findings = [] }) {
  const [pen, width, height] = fresh(canvas);
  const drawn = circles.filter((circle) => circle.radius_km > 0);
  const reach = Math.max(...drawn.map((c) => Math.max(Math.abs(c.east_km), Math.abs(c.north_km)) + c.radius_km));
  const scale = (0.47 * Math.min(width, height)) / reach;
  const at = (east, north) => [width / 2 + east * scale, height / 2 - north * scale];
  for (const [index, a] of drawn.entries()) {
    for (const b of drawn.slice(index + 1)) {
      const ends = chord(a, b).map((end) => at(...end));
      line(pen, "#24211d30", 1, ends);
    }
  }
  for (const circle of drawn) {
    const isNamed = findings.some((finding) => finding.station === circle.station);
    const [x, y] = at(circle.east_km, circle.north_km);
    pen.beginPath();
    pen.arc(x, y, circle.radius_km * scale, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: isNamed ? "#d55e00" : "#0072b2a0", lineWidth: isNamed ? 2 : 1 }).stroke();
    station(pen, x, y);
  }
  if (epicentre && drawn.length) {
    const [x, y] = at(...epicentre);
    line(pen, "#d55e00", 2, [
      [x - 5, y],
      [x + 5, y],
    ]);
    line(pen, "#d55e00", 2, [
      [x, y - 5],
      [x, y + 5],
    ]);
  }
}

/** Returns the two points where two circles cross, in km, or none if they do not. */
function chord(a, b) {
  const [east, north] = [b.east_km - a.east_km, b.north_km - a.north_km];
  const apart = Math.hypot(east, north);
  const along = (apart ** 2 + a.radius_km ** 2 - b.radius_km ** 2) / (2 * apart);
  const half = Math.sqrt(a.radius_km ** 2 - along ** 2);
  if (!(half > 0)) return [];
  return [half, -half].map((side) => [
    a.east_km + (along * east + side * north) / apart,
    a.north_km + (along * north - side * east) / apart,
  ]);
}
