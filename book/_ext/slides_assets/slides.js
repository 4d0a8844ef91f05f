// Shrinks a slide's text until it fits, but never below what a lecture hall can read.
const SMALLEST_TEXT = 20;

function shrink(element, spills) {
  let size = parseFloat(getComputedStyle(element).fontSize);
  while (spills() && size > SMALLEST_TEXT) element.style.fontSize = `${--size}px`;
}

function fit(slide) {
  const body = slide.querySelector(".body");
  const spills = () => body.scrollHeight > body.clientHeight || body.scrollWidth > body.clientWidth;
  for (const code of body.querySelectorAll("pre")) {
    shrink(code, () => code.scrollWidth > code.clientWidth || spills());
  }
  shrink(body, spills);
}

// As a handout, every slide is a page. reveal.js's own print styles give way to "print-pdf".
function layOutAsHandout(on) {
  for (const name of ["handout", "print-pdf"]) document.documentElement.classList.toggle(name, on);
}

// reveal.js's own print view loses the figures, so its address shows the handout instead.
const asksForHandout = new URLSearchParams(location.search).has("print-pdf");

window.slidesReady = new Promise((loaded) => addEventListener("load", loaded)).then(async () => {
  await window.MathJax.startup?.promise;
  // A hidden slide can neither be measured nor load its fonts, so show them all for a moment.
  document.documentElement.classList.add("handout");
  document.body.getBoundingClientRect();
  await document.fonts.ready;
  document.querySelectorAll(".slides > section").forEach(fit);
  if (asksForHandout) return layOutAsHandout(true);
  document.documentElement.classList.remove("handout");
  await Reveal.initialize({
    width: 1280,
    height: 720,
    margin: 0,
    center: false,
    controls: false,
    display: "flex",
    hash: true,
    slideNumber: "c/t",
    transition: "none",
    plugins: [RevealNotes],
  });
  addEventListener("beforeprint", () => layOutAsHandout(true));
  addEventListener("afterprint", () => layOutAsHandout(false));
});

for (const slider of document.querySelectorAll(".uq-slider input")) {
  // A focused slider would keep the arrow keys, and a lecturer's clicker with them.
  slider.addEventListener("pointerup", () => slider.blur());
  slider.setAttribute("data-prevent-swipe", "");
}
