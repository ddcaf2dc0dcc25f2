// 3D views, for the markup that gellib.display.view3d writes. Each starts as a still picture and
// comes alive when it scrolls into sight; without WebGL it stays still.
(() => {
  const PERIOD_MS = 2000;
  const DESIGN_HEIGHT = 460; // the size in pixels for which the markers were sized
  const plotlyUrl = new URL("plotly.min.js", document.currentScript.src);
  let plotlyLoaded;

  function loadPlotly() {
    plotlyLoaded ??= new Promise((onload, onerror) => {
      const script = document.createElement("script");
      document.head.append(Object.assign(script, { src: plotlyUrl, onload, onerror }));
    });
    return plotlyLoaded;
  }

  function unpack(text) {
    const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(stream).json();
  }

  // Every trace's coordinates at one phase: rest + Re(amplitude exp(i phase)).
  function coordinates(rest, motion, phase) {
    const [cos, sin] = [Math.cos(phase), Math.sin(phase)];
    const along = (axis) =>
      motion.map(([real, imaginary], trace) =>
        rest[trace][axis].map((value, i) =>
          value === null ? null : value + real[axis][i] * cos - imaginary[axis][i] * sin,
        ),
      );
    return { x: along("x"), y: along("y"), z: along("z") };
  }

  function animate(view, plot, rest, motion) {
    const button = view.querySelector("button");
    let playing = false;
    let held = false; // redrawing in mid-drag would throw the camera back
    const toggle = () => {
      playing = !playing;
      button.textContent = playing ? "Pause" : "Play";
    };
    button.hidden = false;
    button.addEventListener("click", toggle);
    plot.addEventListener("pointerdown", () => (held = true), true);
    for (const type of ["pointerup", "pointercancel"]) {
      window.addEventListener(type, () => setTimeout(() => (held = false), 100), true);
    }
    if (!matchMedia("(prefers-reduced-motion: reduce)").matches) toggle();

    const step = async (time) => {
      if (playing && !held && view.dataset.visible === "true") {
        await Plotly.restyle(plot, coordinates(rest, motion, (2 * Math.PI * time) / PERIOD_MS));
      }
      setTimeout(() => requestAnimationFrame(step), 30);
    };
    requestAnimationFrame(step);
  }

  async function start(view) {
    if (!document.createElement("canvas").getContext("webgl")) {
      view.querySelector(".gel-note").textContent = "A still picture: this browser has no WebGL.";
      return;
    }
    const [content] = await Promise.all([
      unpack(view.querySelector("script").textContent),
      loadPlotly(),
    ]);
    const still = view.querySelector("img");
    const plot = Object.assign(document.createElement("div"), { role: "img", ariaLabel: still.alt });
    const rest = content.data.map(({ x, y, z }) => ({ x, y, z }));
    still.after(plot);
    const zoom = Math.min(plot.clientWidth, plot.clientHeight) / DESIGN_HEIGHT;
    for (const { marker } of content.data) if (marker) marker.size *= zoom;
    await Plotly.newPlot(plot, content.data, content.layout, content.config);
    view.classList.add("gel-alive");

    // The wheel scrolls the page until the reader has clicked into the view.
    let zooming = false;
    plot.addEventListener("pointerdown", () => (zooming = true), true);
    plot.addEventListener("pointerleave", () => (zooming = false));
    plot.addEventListener("wheel", (event) => zooming || event.stopPropagation(), true);
    if (content.motion) animate(view, plot, rest, content.motion);
  }

  document.addEventListener("DOMContentLoaded", () => {
    const started = new Set();
    const observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        target.dataset.visible = isIntersecting;
        if (isIntersecting && !started.has(target)) {
          started.add(target);
          start(target);
        }
      }
    });
    document.querySelectorAll(".gel-view").forEach((view) => observer.observe(view));
  });
})();
