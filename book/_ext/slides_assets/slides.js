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
  for (const option of body.querySelectorAll(".options > details")) {
    option.open = true;
    shrink(body, spills);
    option.open = false;
  }
}

// The last step of "Check yourself" opens the right option, and so does the handout.
function showAnswers(within) {
  const isHandout = document.documentElement.classList.contains("handout");
  for (const question of within.querySelectorAll(".check")) {
    question.querySelector(".right").open = isHandout || !!question.querySelector(".answer.visible");
  }
}

// As a handout, every slide is a page. reveal.js's own print styles give way to "print-pdf".
function layOutAsHandout(on) {
  if (Reveal.isReady()) Reveal.toggleOverview(false); // The overview has its own sizes for slides.
  for (const name of ["handout", "print-pdf"]) document.documentElement.classList.toggle(name, on);
  showAnswers(document);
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
  for (const change of ["slidechanged", "fragmentshown", "fragmenthidden"]) {
    Reveal.on(change, () => showAnswers(Reveal.getCurrentSlide()));
  }
  showAnswers(document);
  addEventListener("beforeprint", () => layOutAsHandout(true));
  addEventListener("afterprint", () => layOutAsHandout(false));
});
