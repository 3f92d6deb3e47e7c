// What every script needs: elements, requests, and waiting for a task.

export const byId = (id) => document.getElementById(id);
export const setup = JSON.parse(byId("setup")?.textContent ?? "null");

/** Makes an element. Strings among its children become text, never markup. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Fetches JSON, by POST if there is a body. A refusal is thrown as an error with its message. */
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

/** Waits for a task to end, and returns it. Meanwhile `onStep` gets its step and the share of it that is done. */
export async function ended(id, onStep) {
  for (let wait = 100; ; wait = Math.min(1.5 * wait, 1000)) {
    const task = await ask(`/tasks/${id}/progress`);
    if (task.state === "done" || task.state === "failed") return task;
    onStep(task.step || (task.state === "waiting" ? "Waiting for other work" : "Working"), task.share);
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

/** Returns a function that runs `work` once calls to it have paused. `show` gets only the newest answer. */
export function settled(milliseconds, work, show) {
  let timer;
  let newest = 0;
  return () => {
    const turn = ++newest;
    clearTimeout(timer);
    timer = setTimeout(async () => {
      const answer = await work().catch((error) => ({ error }));
      if (turn === newest) show(answer);
    }, milliseconds);
  };
}

/** Clears a canvas, and returns its context, width and height. It draws in CSS pixels, sharp on any screen. */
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
