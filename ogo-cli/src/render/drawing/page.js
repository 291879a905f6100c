const frame = document.querySelector("main");
const picture = frame.querySelector("svg");
const { width, height } = picture.viewBox.baseVal;
let scale = 1;

// Zooms about the middle of the window.
function zoom(to) {
  const [halfWidth, halfHeight] = [frame.clientWidth / 2, frame.clientHeight / 2];
  const [x, y] = [(frame.scrollLeft + halfWidth) / scale, (frame.scrollTop + halfHeight) / scale];
  scale = to;
  picture.setAttribute("width", width * scale);
  picture.setAttribute("height", height * scale);
  frame.scrollTo(x * scale - halfWidth, y * scale - halfHeight);
}

document.getElementById("in").onclick = () => zoom(scale * 1.4);
document.getElementById("out").onclick = () => zoom(scale / 1.4);
document.getElementById("fit").onclick = () => zoom(0.98 * Math.min(frame.clientWidth / width, frame.clientHeight / height));
// A root stands in the middle of its tree, which may be far down.
picture.querySelector(".node")?.scrollIntoView({ block: "center", inline: "nearest" });
