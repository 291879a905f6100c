const frame = /** @type {HTMLElement} */ (document.querySelector("main"));
const picture = /** @type {SVGSVGElement} */ (frame.querySelector("svg"));
const { width, height } = picture.viewBox.baseVal;
let scale = 1;

/** @param {number} to keeps the middle of the window in place */
function zoom(to) {
  const [halfWidth, halfHeight] = [frame.clientWidth / 2, frame.clientHeight / 2];
  const [x, y] = [(frame.scrollLeft + halfWidth) / scale, (frame.scrollTop + halfHeight) / scale];
  scale = to;
  picture.setAttribute("width", String(width * scale));
  picture.setAttribute("height", String(height * scale));
  frame.scrollTo(x * scale - halfWidth, y * scale - halfHeight);
}

// Shows the whole picture, at no more than its natural size.
function fit() {
  zoom(Math.min(1, (0.98 * frame.offsetWidth) / width, (0.98 * frame.offsetHeight) / height));
}

document.getElementById("in")?.addEventListener("click", () => zoom(scale * 1.4));
document.getElementById("out")?.addEventListener("click", () => zoom(scale / 1.4));
document.getElementById("fit")?.addEventListener("click", fit);
fit();
