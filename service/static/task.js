// The page of a task: shows its progress, and reloads when it has ended.

import { byId, ended } from "./common.js";

const card = byId("task");
if (card) {
  const [step, bar] = card.children;
  await ended(card.dataset.id, (text, share) => {
    step.textContent = text;
    if (share) bar.value = share;
    else bar.removeAttribute("value");
  }).catch(() => {});
  location.reload();
}
