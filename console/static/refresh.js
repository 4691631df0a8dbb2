// Keeps the overview current. These requests do not count as activity, so an idle session still ends.
"use strict";

const INTERVAL_MS = 15000;
const following = document.getElementById("follow");
const warning = document.getElementById("not-current");

async function refresh() {
  if (!following.checked || document.hidden) return;
  try {
    const answer = await fetch(location.href, { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(INTERVAL_MS) });
    if (answer.redirected) return location.reload(); // The session has ended.
    warning.hidden = answer.ok;
    if (!answer.ok) return;
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const focused = document.activeElement.getAttribute("href");
    for (const part of document.querySelectorAll("[data-live]")) {
      const hadFocus = part.contains(document.activeElement);
      part.replaceChildren(...page.getElementById(part.id).childNodes);
      if (hadFocus) [...part.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
    }
  } catch {
    warning.hidden = false;
  }
}

setInterval(refresh, INTERVAL_MS);
document.addEventListener("visibilitychange", refresh);
