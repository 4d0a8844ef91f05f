// A button's name must contain the words that it shows, so that voice control can find it.
for (const button of document.querySelectorAll(".search-button-field")) {
  button.removeAttribute("aria-label");
  button.removeAttribute("title");
}
for (const button of document.querySelectorAll(".theme-switch-button")) {
  button.setAttribute("aria-label", "Color mode: Light, Dark or System Settings");
}
