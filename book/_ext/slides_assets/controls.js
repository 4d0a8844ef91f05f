// Keeps the sliders and the questions' options from taking the keys, and in step on all screens.
const CLICKER_KEYS = ["ArrowLeft", "ArrowRight", "PageUp", "PageDown", " ", "Escape", "b", ".", "F5"];
const sliders = [...document.querySelectorAll(".uq-slider input")];
const options = [...document.querySelectorAll(".options > details")];

// The speaker's window holds a second copy of the deck.
const otherCopies = new BroadcastChannel(location.pathname);

otherCopies.onmessage = ({ data }) => {
  if ("option" in data) {
    options[data.option].open = data.open;
  } else {
    sliders[data.slider].value = data.value;
    sliders[data.slider].closest(".uq-explore").dispatchEvent(new Event("input"));
  }
};

sliders.forEach((slider, index) => {
  slider.setAttribute("data-prevent-swipe", "");
  slider.addEventListener("input", () => {
    otherCopies.postMessage({ slider: index, value: slider.value });
  });
  slider.addEventListener("pointerup", () => slider.blur());
  // reveal.js ignores keys while an input has the focus. The up and down arrows stay the slider's.
  slider.addEventListener("keydown", (event) => {
    if (CLICKER_KEYS.includes(event.key)) slider.blur();
  });
});

options.forEach((option, index) => {
  const summary = option.querySelector("summary");
  summary.addEventListener("click", (event) => {
    otherCopies.postMessage({ option: index, open: !option.open });
    if (event.detail) summary.blur(); // after a click, but not after Enter
  });
});

// A slide that is out of sight can neither keep the focus nor take it.
function lockHiddenSlides() {
  for (const slide of Reveal.getSlides()) {
    slide.querySelector(".body").inert = slide !== Reveal.getCurrentSlide();
  }
  if (document.activeElement.closest("[inert]")) document.activeElement.blur();
}

Reveal.on("ready", lockHiddenSlides);
Reveal.on("slidechanged", lockHiddenSlides);
