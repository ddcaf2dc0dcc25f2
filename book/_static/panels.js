// Sliders over precomputed frames, for the markup that gellib.display.panel writes.
document.addEventListener("DOMContentLoaded", () => {
  for (const panel of document.querySelectorAll(".gel-panel")) {
    const frames = JSON.parse(panel.querySelector("script").textContent);
    const controls = [...panel.querySelectorAll("[data-count]")];
    const picture = panel.querySelector("img");

    panel.addEventListener("input", () => {
      let frame = 0;
      for (const control of controls) {
        frame = frame * Number(control.dataset.count) + Number(control.value);
        if (control.dataset.readouts) {
          const readout = control.dataset.readouts.split(" ")[control.value];
          control.nextElementSibling.textContent = readout;
          control.setAttribute("aria-valuetext", readout);
        }
      }
      picture.src = frames[frame];
    });
  }
});
