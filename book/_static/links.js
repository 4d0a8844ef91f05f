// Shows what a link points at: unfolds the boxes round it, and closes a phone's drawer over it.
function showTarget(hash) {
  const target = document.getElementById(decodeURIComponent(hash.slice(1)));
  if (!target) return;
  // A link to a folded section points just outside its box.
  let box = target.querySelector(":scope > details.deeper:has(h3)") ?? target.closest("details");
  for (; box; box = box.parentElement.closest("details")) box.open = true;
  target.scrollIntoView({ behavior: "instant" });
}

addEventListener("hashchange", () => showTarget(location.hash));

// Typesetting changes the page's height, so the browser's own first scroll lands elsewhere.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  if (performance.getEntriesByType("navigation")[0]?.type === "navigate") showTarget(location.hash);
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  link?.closest("dialog")?.close();
  if (link?.hash && link.hash === location.hash) showTarget(link.hash); // No hashchange follows.
});

// A printed page has no way to unfold a box.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details.folded:not([open])");
  for (const box of closed) box.open = true;
  addEventListener("afterprint", () => closed.forEach((box) => (box.open = false)), { once: true });
});
