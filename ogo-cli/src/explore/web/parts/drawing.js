// A result as boxes and arrows. The server lays it out, and a click on a box adds its neighbours.

import { ask } from "../api.js";
import { button, html, replace, styled, svg } from "../dom.js";
import { to } from "../routes.js";
import { failure, notice } from "./page.js";

/** @import { Arrow, Box, Drawable, Picture } from "../api.js" */

// As in ../../../render/drawing/picture.rs.
const LINE = 18;
const PADDING = 8;

const ZOOM_STEP = 1.4;
/** Text is hard to read below this scale, so a click shrinks the picture no further. */
const READABLE = 0.6;

/**
 * @param {Drawable} drawable
 * @param {number[]} opened the nodes whose neighbours are shown
 * @param {(opened: number[]) => void} onOpen
 */
export function drawing({ nodes, relationships, is_cut }, opened, onOpen) {
  const canvas = html("div", { class: "canvas panel" });
  const status = html("span", { class: "faint" }, "Click a box to add its neighbours. Dashed arrows do not own.");
  /** @type {number[]} */
  const pinned = [];
  let picture = { width: 1, height: 1 };
  let scale = 1;
  let latest = 0;

  const fitted = () =>
    Math.min(1, (0.98 * canvas.offsetWidth) / picture.width, (0.98 * canvas.offsetHeight) / picture.height);

  /** @param {number} next keeps the middle of the canvas in place */
  const zoom = (next) => {
    const [halfWidth, halfHeight] = [canvas.clientWidth / 2, canvas.clientHeight / 2];
    const [x, y] = [(canvas.scrollLeft + halfWidth) / scale, (canvas.scrollTop + halfHeight) / scale];
    scale = next;
    canvas.firstElementChild?.setAttribute("width", String(picture.width * scale));
    canvas.firstElementChild?.setAttribute("height", String(picture.height * scale));
    canvas.scrollTo(x * scale - halfWidth, y * scale - halfHeight);
  };

  /** @param {Box} box */
  const choose = ({ id, collapsed, lines }) => {
    if (collapsed.length) pinned.push(...collapsed);
    else {
      replace(status, html("a", { href: to.value(id) }, `Open this ${lines[0]}`));
      if (!opened.includes(id)) onOpen((opened = [...opened, id]));
    }
    draw(id);
  };

  /** @param {number} [chosen] */
  const draw = async (chosen) => {
    const turn = ++latest;
    try {
      const next = await ask("drawing", { nodes, relationships, opened, pinned });
      if (turn !== latest) return;
      picture = next;
      replace(canvas, render(next, choose));
      zoom(chosen === undefined ? fitted() : Math.max(fitted(), Math.min(scale, READABLE)));
      const box = /** @type {?SVGElement} */ (canvas.querySelector(`[data-id="${chosen}"]`));
      box?.classList.add("chosen");
      box?.focus({ preventScroll: true });
      box?.scrollIntoView({ block: "nearest", inline: "center" });
    } catch (error) {
      replace(status, failure(error));
    }
  };

  draw();
  let width = 0;
  new ResizeObserver(() => {
    // It has no width while another view is on show.
    if (canvas.offsetWidth && canvas.offsetWidth !== width) zoom(fitted());
    width = canvas.offsetWidth || width;
  }).observe(canvas, { box: "border-box" });
  const tools = html(
    "div",
    { class: "actions" },
    button("−", () => zoom(scale / ZOOM_STEP), { "aria-label": "Zoom out" }),
    button("+", () => zoom(scale * ZOOM_STEP), { "aria-label": "Zoom in" }),
    button("Fit", () => zoom(fitted())),
  );
  const cut = is_cut && notice("warning", { message: "only the start of the result is drawn" });
  return html("div", {}, cut, canvas, html("div", { class: "controls" }, status, tools));
}

/**
 * @param {Picture} picture
 * @param {(box: Box) => void} choose
 */
function render({ width, height, boxes, arrows }, choose) {
  const shape = { id: "head", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 7, markerHeight: 7, orient: "auto" };
  const head = svg("marker", shape, svg("path", { d: "M0 0L8 4L0 8z" }));
  const parts = [...arrows.map(renderArrow), ...boxes.map((box) => renderBox(box, () => choose(box)))];
  return svg("svg", { class: "drawing", viewBox: `0 0 ${width} ${height}` }, head, ...parts);
}

/** @param {Arrow} arrow */
function renderArrow({ curve: [start, ...rest], label, label_at: [x, y], borrows }) {
  const line = svg("path", { d: `M${start}C${rest.join(" ")}` });
  return svg("g", { class: borrows ? "arrow borrows" : "arrow" }, line, svg("text", { x, y }, label));
}

/**
 * @param {Box} box
 * @param {() => void} choose
 */
function renderBox({ id, rect: { x, y, width, height }, hue, lines, collapsed }, choose) {
  const box = svg(
    "g",
    {
      class: collapsed.length ? "node run" : "node",
      transform: `translate(${x} ${y})`,
      tabindex: 0,
      role: "button",
      "data-id": id,
    },
    svg("rect", { width, height, rx: 6 }),
    ...lines.map((line, index) => svg("text", { x: PADDING, y: (index + 1) * LINE }, line)),
  );
  box.addEventListener("click", choose);
  box.addEventListener("keydown", (event) => event.key === "Enter" && choose());
  return styled(box, { "--hue": hue });
}
