
// Steps through the loading in a 3D view, one box at a time. The view's first two traces are the
// boxes' faces and outlines, in the order of loading, with equally many entries for each box.
const BOX_ARRAYS = ["x", "y", "z", "i", "j", "k", "intensity", "text"], CORNERS = 8;

function stepThrough(controls) {
  const chart = controls.previousElementSibling;
  const [slider, status] = ["input", "output"].map(name => controls.querySelector(name));
  let whole, boxes;

  function describe() {
    const escaped = whole.text[0][CORNERS * (slider.value - 1)];
    const last = new DOMParser().parseFromString(escaped, "text/html").body.textContent;
    status.textContent = `${count(Number(slider.value))} of ${count(boxes)} on board. Box ${last}`;
  }

  function takeTruck() {
    whole = Object.fromEntries(BOX_ARRAYS.map(key => [key, [chart.data[0][key], chart.data[1][key]]]));
    slider.max = boxes = whole.x[0].length / CORNERS;
    slider.value = boxes;
    describe();
  }

  function show() {
    const cut = entries => entries?.slice(0, entries.length / boxes * slider.value);
    Plotly.restyle(chart, Object.fromEntries(BOX_ARRAYS.map(key => [key, whole[key].map(cut)])), [0, 1]);
    describe();
  }

  function step(by) {
    slider.value = Number(slider.value) + by;
    show();
  }

  takeTruck();
  chart.on("plotly_update", takeTruck); // the menu has put another truck in the traces
  slider.addEventListener("input", show);
  for (const button of controls.querySelectorAll("button")) {
    button.addEventListener("click", () => step(Number(button.value)));
  }
  // The arrow keys step once the view or a control has been touched. The slider has its own.
  chart.tabIndex = 0;
  chart.addEventListener("pointerdown", () => chart.focus({preventScroll: true}), true);
  controls.parentNode.addEventListener("keydown", event => {
    const by = {ArrowLeft: -1, ArrowRight: 1}[event.key];
    if (!by || event.target === slider || event.altKey || event.metaKey) return;
    event.preventDefault();
    step(by);
  });
  keepTheView(chart);
}

// Each redraw returns to the camera that Plotly last stored, and it stores one only when the mouse
// is released over the canvas. So a turn that ends elsewhere, or is made by touch, is passed on.
function keepTheView(chart) {
  const store = () => chart.querySelector("#scene canvas")?.dispatchEvent(new MouseEvent("mouseup"));
  for (const name of ["pointerdown", "keydown"]) chart.parentNode.addEventListener(name, store, true);
}

document.querySelectorAll(".steps").forEach(stepThrough);
