// Pans, zooms and answers clicks on each map. Data reaches the page as text alone, through textContent.
for (const figure of document.querySelectorAll("figure.map")) {
  const svg = figure.querySelector("svg"), tip = figure.querySelector(".tip"), bar = figure.querySelector(".scale");
  const pin = svg.querySelector(".pin"), tips = JSON.parse(figure.querySelector("script").textContent);
  const whole = svg.getAttribute("viewBox").split(" ").map(Number), fingers = new Map();
  let box = [...whole], travelled = 0;
  const metresPerPixel = () => 1 / svg.getScreenCTM().a;
  const place = (x, y) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse());

  function show(next) {
    box = next;
    svg.setAttribute("viewBox", box.join(" "));
    if (!bar) return;
    const most = 120 * metresPerPixel(), power = 10 ** Math.floor(Math.log10(most));
    const metres = power * ([5, 2].find((step) => step * power <= most) || 1);
    bar.style.width = metres / metresPerPixel() + "px";
    bar.textContent = metres < 1000 ? metres + " m" : metres / 1000 + " km";
  }
  function zoom(factor, at = { x: box[0] + box[2] / 2, y: box[1] + box[3] / 2 }) {
    factor = Math.min(Math.max(factor, 60 / Math.max(box[2], box[3])), (2 * whole[2]) / box[2]);
    show([at.x + (box[0] - at.x) * factor, at.y + (box[1] - at.y) * factor, box[2] * factor, box[3] * factor]);
  }
  function tell(at) {
    const distance = ([x, y]) => Math.hypot(x - at.x, y - at.y);
    const near = tips.filter((each) => distance(each) < 14 * metresPerPixel());
    const nearest = near.reduce((best, each) => (distance(each) < distance(best) ? each : best), near[0]);
    const there = near.filter(([x, y]) => Math.hypot(x - nearest[0], y - nearest[1]) <= 4 * metresPerPixel());
    // Problems and equipment come last in the list, and first in the answer.
    tip.textContent = there.reverse().slice(0, 3).map((each) => each[2]).join("\n\n");
    tip.hidden = !nearest;
    pin.setAttribute("d", nearest ? `M${nearest[0]} ${nearest[1]}h0` : "");
  }

  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.3 : 1 / 1.3, place(event.clientX, event.clientY));
  }, { passive: false });
  svg.addEventListener("pointerdown", (event) => {
    fingers.set(event.pointerId, event);
    travelled = 0;
  });
  svg.addEventListener("pointermove", (event) => {
    const last = fingers.get(event.pointerId);
    if (!last) return;
    fingers.set(event.pointerId, event);
    const dx = event.clientX - last.clientX, dy = event.clientY - last.clientY;
    travelled += Math.hypot(dx, dy);
    const other = [...fingers.values()].find((each) => each !== event);
    const apart = (finger) => Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY) || 1;
    if (other) zoom(apart(last) / apart(event), place(other.clientX, other.clientY));
    else show([box[0] - dx * metresPerPixel(), box[1] - dy * metresPerPixel(), box[2], box[3]]);
  });
  for (const name of ["pointerup", "pointercancel", "pointerleave"]) {
    svg.addEventListener(name, (event) => fingers.delete(event.pointerId));
  }
  svg.addEventListener("click", (event) => travelled < 5 && tell(place(event.clientX, event.clientY)));
  const [closer, farther, home] = figure.querySelectorAll("button");
  closer.onclick = () => zoom(0.5);
  farther.onclick = () => zoom(2);
  home.onclick = () => show([...whole]);
  addEventListener("resize", () => show(box));
  show(box);
}
