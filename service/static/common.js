// What every script needs: elements, requests, and waiting for a task.

export const byId = (id) => document.getElementById(id);
export const setup = JSON.parse(byId("setup")?.textContent ?? "null");

/** Strings among the children become text, never markup. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** GET, or with a body POST. A refusal is thrown with its message. */
export async function ask(url, body) {
  const headers = { accept: "application/json" };
  if (body) {
    headers["content-type"] = "application/json";
    headers["x-csrf-token"] = document.querySelector("meta[name=csrf]").content;
  }
  const answer = await fetch(url, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const details = await answer.json().catch(() => ({ detail: "The server could not answer." }));
  if (!answer.ok) throw new Error(details.detail);
  return details;
}

/** The task, once it has ended. */
export async function ended(id, onStep) {
  for (let wait = 100; ; wait = Math.min(1.5 * wait, 1000)) {
    const task = await ask(`/api/tasks/${id}`);
    if (task.state === "done" || task.state === "failed") return task;
    onStep(task.step || (task.state === "waiting" ? "Waiting for other work" : "Working"), task.share);
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

/** Calls `work` once calls have paused, and `show` only with the newest answer. */
export function settled(milliseconds, work, show) {
  let timer, newest = 0;
  return () => {
    const turn = ++newest;
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const answer = await work().catch((error) => ({ error }));
      if (turn === newest) show(answer);
    }, milliseconds);
  };
}

/** A cleared context in CSS pixels, sharp on any screen, with the canvas's width and height. */
export function fresh(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  return [pen, width, height];
}

export function line(pen, colour, width, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

export function station(pen, x, y, name = "") {
  pen.fillStyle = "#24211d";
  pen.fill(new Path2D(`M${x} ${y - 5} l4.5 8 h-9 z`));
  pen.fillText(name, x + 6, y + 3);
}
