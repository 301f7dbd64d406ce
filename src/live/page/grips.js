// The grips that appear on a shape under the pointer: ends, corners, edges and a radius.

/** @import {Grip} from "./protocol.js" */
import { makeSvg } from "./dom.js";

/** @typedef {{element: SVGElement, grip: Grip}} Handle */

// In pixels on the screen.
const RADIUS = 4.5;
/** A shape needs this much room for its grips, or they would leave nothing by which to move it whole. */
const LEAST_ROOM = 22;
const MOST_POINTS = 60;

/**
 * @param {Element} outline The first element of a shape.
 * @param {number} zoom Screen pixels to one of the drawing's.
 * @returns {Handle[]}
 */
export function handlesFor(outline, zoom) {
  /** @type {(x: number, y: number, grip: Grip, cursor?: string) => Handle} */
  const dot = (x, y, grip, cursor = "move") => ({
    element: makeSvg("circle", { cx: x, cy: y, r: RADIUS / zoom, cursor }),
    grip,
  });
  /** @param {string[]} names */
  const numbers = (...names) => names.map((name) => Number(outline.getAttribute(name)));
  const isRoomy = (/** @type {number} */ length) => length * zoom >= LEAST_ROOM;

  if (outline instanceof SVGLineElement) {
    const [x1, y1, x2, y2] = numbers("x1", "y1", "x2", "y2");
    const head = outline.parentElement?.querySelector("polygon")?.points[0];
    const ends = [dot(x1, y1, { point: 0 }), dot(head?.x ?? x2, head?.y ?? y2, { point: 1 })];
    return isRoomy(Math.hypot(x2 - x1, y2 - y1)) ? ends : [];
  }
  if (outline instanceof SVGPolygonElement || outline instanceof SVGPolylineElement) {
    const points = outline.points.length <= MOST_POINTS ? Array.from(outline.points) : [];
    return points.map(({ x, y }, point) => dot(x, y, { point }));
  }
  if (outline instanceof SVGCircleElement && !outline.classList.contains("point")) {
    const [x, y, radius] = numbers("cx", "cy", "r");
    return isRoomy(2 * radius) ? [dot(x + radius, y, "radius", "ew-resize")] : [];
  }
  if (!(outline instanceof SVGRectElement)) return [];

  const [left, top, width, height] = numbers("x", "y", "width", "height");
  const [right, bottom] = [left + width, top + height];
  /** @type {Handle[][]} */
  const [edges, corners] = [[], []];
  for (const [side, x, y] of [
    [-1, left, top],
    [1, right, bottom],
  ]) {
    if (isRoomy(width)) {
      const element = makeSvg("line", { x1: x, y1: top, x2: x, y2: bottom, cursor: "ew-resize" });
      edges.push({ element, grip: { edges: [side, 0] } });
    }
    if (isRoomy(height)) {
      const element = makeSvg("line", { x1: left, y1: y, x2: right, y2: y, cursor: "ns-resize" });
      edges.push({ element, grip: { edges: [0, side] } });
    }
    if (isRoomy(Math.max(width, height))) {
      corners.push(dot(x, top, { edges: [side, -1] }, side < 0 ? "nwse-resize" : "nesw-resize"));
      corners.push(dot(x, bottom, { edges: [side, 1] }, side < 0 ? "nesw-resize" : "nwse-resize"));
    }
  }
  return [...edges, ...corners];
}
