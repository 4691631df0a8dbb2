// Conveniences only: every form also works without them.
"use strict";

// A corporate action shows, and sends, only the terms of its type.
const terms = document.querySelectorAll("fieldset[data-type]");
if (terms.length) {
  const type = document.getElementById("type");
  const show = () => terms.forEach((part) => { part.hidden = part.disabled = part.dataset.type !== type.value; });
  type.addEventListener("change", show);
  addEventListener("pageshow", show); // The Back button restores the choice, but not what it showed.
}

// Files can be dropped anywhere on a page that takes them. The browser would otherwise open them.
const chooser = document.querySelector(".drop input:enabled");
if (chooser) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => chooser.parentElement.classList.toggle("over", on);
  addEventListener("dragover", (event) => { if (hasFiles(event)) { event.preventDefault(); highlight(true); } });
  addEventListener("dragleave", () => highlight(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    chooser.files = event.dataTransfer.files;
  });
}
