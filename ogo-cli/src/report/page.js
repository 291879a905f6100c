const ROW_HEIGHT = 28;
// A box narrower than this part of the chart appears only after zooming in.
const NARROWEST = 0.002;

const flame = document.getElementById("flame");
const pointed = document.getElementById("pointed");

// The data lists each owner after its parent, with its depth.
function readOwners() {
  const latest = [];
  for (const [depth, step, type, count, bytes, isLeaked] of JSON.parse(document.getElementById("owner-data").text)) {
    const parent = latest[depth - 1];
    latest[depth] = { depth, step, type, count, bytes, isLeaked, parent, children: [] };
    parent?.children.push(latest[depth]);
  }
  return latest[0];
}

function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return power ? `${(bytes / 1024 ** power).toFixed(2)} ${" KMGT"[power]}iB` : `${bytes} B`;
}

function lineage(owner) {
  return owner ? [...lineage(owner.parent), owner] : [];
}

function path(owner) {
  return lineage(owner).map((part) => part.step).join("");
}

function values(owner) {
  return owner.count > 1 ? `${owner.count.toLocaleString("en")} × ${owner.type}` : owner.type;
}

function describe(owner) {
  const share = ((100 * owner.bytes) / heap.bytes).toFixed(1);
  pointed.textContent = owner.parent ? `${path(owner)}: ${values(owner)}, ${size(owner.bytes)} (${share}%)` : "";
}

// Leaks are red, and the other owners get a cool colour by their type.
function hue(owner) {
  const hash = [...owner.type].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 997, 0);
  return owner.isLeaked ? 350 + (hash % 30) : 150 + (hash % 110);
}

function addBox(owner, left, width) {
  const box = flame.appendChild(document.createElement("button"));
  box.append(owner.parent ? owner.step : "the heap");
  box.appendChild(document.createElement("span")).append(` ${size(owner.bytes)}  ${values(owner)}`);
  box.style.cssText = `top:${owner.depth * ROW_HEIGHT}px;left:${100 * left}%;width:${100 * width}%;--hue:${hue(owner)}`;
  box.onclick = () => zoom(owner);
  box.onpointerenter = box.onfocus = () => describe(owner);
  return box;
}

// Returns the depth of the lowest box.
function addTree(owner, left, width) {
  addBox(owner, left, width).classList.toggle("above", !owner.parent);
  let deepest = owner.depth;
  for (const child of owner.children) {
    const part = (width * child.bytes) / owner.bytes;
    if (part >= NARROWEST) deepest = Math.max(deepest, addTree(child, left, part));
    left += part;
  }
  return deepest;
}

function zoom(owner) {
  flame.replaceChildren();
  for (const above of lineage(owner).slice(0, -1)) addBox(above, 0, 1).classList.add("above");
  flame.style.height = `${(addTree(owner, 0, 1) + 1) * ROW_HEIGHT + 2}px`;
  describe(owner);
}

// Figures sort from the largest and text from A, until a second click turns the order round.
function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const cell = (row) => row.cells[header.cellIndex];
  const isFigure = body.rows.length > 0 && "value" in cell(body.rows[0]).dataset;
  const isDescending = header.ariaSort ? header.ariaSort === "ascending" : isFigure;
  const compare = isFigure
    ? (a, b) => cell(a).dataset.value - cell(b).dataset.value
    : (a, b) => cell(a).textContent.localeCompare(cell(b).textContent);
  body.append(...[...body.rows].sort((a, b) => (isDescending ? compare(b, a) : compare(a, b))));
  for (const other of header.parentNode.cells) other.ariaSort = null;
  header.ariaSort = isDescending ? "descending" : "ascending";
}

const heap = readOwners();
zoom(heap);
addEventListener("keydown", (event) => event.key === "Escape" && zoom(heap));
for (const header of document.querySelectorAll("th")) header.onclick = () => sortBy(header);
