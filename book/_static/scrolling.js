// Marks whatever is too wide and scrolls sideways, for the eye and for the keyboard.
// A phone hides its scroll bars, so half of a formula could pass for the whole.
const SCROLLERS = ".formulas, pre, .text_html, .pst-scrollable-table-container";

function markIfTooWide(element) {
  const scrolls = element.scrollWidth > element.clientWidth + 1;
  element.classList.toggle("scrolls", scrolls);
  if (scrolls) element.tabIndex = 0;
  else if (element.matches(".formulas")) element.removeAttribute("tabindex");
}

addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  // The sign changes the element's height, which an observer must not do while it is reporting.
  const watcher = new ResizeObserver((changes) =>
    requestAnimationFrame(() => changes.forEach((change) => markIfTooWide(change.target))),
  );
  document.querySelectorAll(`article :is(${SCROLLERS})`).forEach((part) => watcher.observe(part));
});
