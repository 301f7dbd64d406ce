// The picture: keeps it up to date, pans and zooms it, and turns the pointer and the keys into drags.

/** @import {Area, Grip, Send} from "./protocol.js" */
/** @import {Handle} from "./grips.js" */
import { find, makeSvg } from "./dom.js";
import { handlesFor } from "./grips.js";

/** A press that moves fewer pixels than this is a click. */
const CLICK_SLACK = 3;
/** Fitting leaves room to drag things into, and does not blow up a small picture. */
const FITTED_SHARE = 0.86;
const MOST_FITTED_ZOOM = 1.5;
const [LEAST_ZOOM, MOST_ZOOM] = [1e-4, 200];
/** With more shapes than this, only the one under the pointer is made easier to hit. */
const MOST_WITH_REACH = 400;
/** @type {Record<string, [number, number] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** In the drawing's pixels. With Shift it is one. */
const ARROW_STEP = 10;
const KEY_ZOOM = 1.25;

/**
 * @typedef {object} Press
 * @property {number} pointer
 * @property {number} x Where it began, on the screen.
 * @property {number} y
 * @property {{shape: number, grip: Grip} | null} target Null for the background, which pans.
 * @property {{x: number, y: number}} centre The view's, when it began.
 * @property {boolean} hasMoved
 */

export class Canvas {
  #svg = find("canvas", SVGSVGElement);
  #shapes = find("shapes", SVGGElement);
  #grips = find("grips", SVGGElement);
  #send;
  /** @type {string[]} */
  #drawn = [];
  /** @type {Area | null} */
  #area = null;
  #centre = { x: 0, y: 0 };
  #zoom = 1;
  /** Once the user has panned or zoomed, the view is theirs until they ask for a fit. */
  #isPlacedByUser = false;
  #hovered = -1;
  /** @type {Handle[]} */
  #handles = [];
  /** @type {Press | null} */
  #press = null;
  /**
   * How far the arrow keys have moved a shape, while they are down.
   * @type {{dx: number, dy: number} | null}
   */
  #nudge = null;

  /** @param {Send} send */
  constructor(send) {
    this.#send = send;
    this.#svg.addEventListener("pointerdown", (event) => this.#pressed(event));
    this.#svg.addEventListener("pointermove", (event) => this.#moved(event));
    this.#svg.addEventListener("pointerup", (event) => this.#released(event));
    this.#svg.addEventListener("pointercancel", (event) => this.#released(event));
    this.#svg.addEventListener("pointerleave", () => this.#hover(-1));
    this.#svg.addEventListener("wheel", (event) => this.#scrolled(event), { passive: false });
    this.#svg.addEventListener("keydown", (event) => this.#typed(event));
    this.#svg.addEventListener("keyup", () => this.#endNudge());
    this.#svg.addEventListener("blur", () => this.#endNudge());
    new ResizeObserver(() => this.#resized()).observe(this.#svg);
  }

  /** A report that opens or closes under the picture must not shift it from under the pointer. */
  #resized() {
    if (!this.#isPlacedByUser && !this.#press) return this.fit();
    const [{ x, y }, [, , across, down]] = [this.#svg.viewBox.baseVal, this.#inView()];
    this.#centre = { x: x + across / 2, y: y + down / 2 };
    this.#aim();
  }

  /**
   * @param {string[]} markup For each shape. The session has escaped all of a script's text in it.
   * @param {Area | null} area
   * @param {boolean} isNew Whether the script has been loaded afresh.
   */
  show(markup, area, isNew) {
    const groups = this.#shapes.children;
    while (groups.length > markup.length) this.#shapes.lastElementChild?.remove();
    while (groups.length < markup.length) this.#shapes.append(makeSvg("g", { "data-shape": groups.length }));
    Array.from(groups).forEach((group, index) => {
      if (this.#drawn[index] === markup[index]) return;
      group.innerHTML = markup[index];
      if (markup.length <= MOST_WITH_REACH) addReach(group);
    });
    this.#drawn = markup.slice();
    const isFirst = this.#area === null;
    this.#area = area;
    const mayMove = !this.#isPlacedByUser && !this.#press;
    if (mayMove && (isNew || isFirst || !this.#isAllInView())) this.fit();
    else this.#placeGrips();
  }

  fit() {
    const { width, height } = this.#svg.getBoundingClientRect();
    this.#isPlacedByUser = false;
    if (!this.#area || width === 0 || height === 0) return;
    const [left, top, across, down] = this.#area;
    this.#centre = { x: left + across / 2, y: top + down / 2 };
    this.#zoom = Math.min(MOST_FITTED_ZOOM, FITTED_SHARE * Math.min(width / across, height / down));
    this.#aim();
  }

  /** @returns {Area} */
  #inView() {
    const { width, height } = this.#svg.getBoundingClientRect();
    const [across, down] = [width / this.#zoom, height / this.#zoom];
    return [this.#centre.x - across / 2, this.#centre.y - down / 2, across, down];
  }

  #isAllInView() {
    const [view, area] = [this.#inView(), this.#area];
    return !area || [0, 1].every((i) => area[i] >= view[i] && area[i] + area[i + 2] <= view[i] + view[i + 2]);
  }

  #aim() {
    this.#svg.setAttribute("viewBox", this.#inView().join(" "));
    this.#placeGrips();
  }

  /** @param {number} index Of a shape, or -1. */
  #hover(index) {
    if (index === this.#hovered || this.#press) return;
    this.#shapes.children.item(this.#hovered)?.classList.remove("hovered");
    this.#hovered = index;
    this.#placeGrips();
  }

  #placeGrips() {
    const group = this.#shapes.children.item(this.#hovered);
    if (group) addReach(group);
    group?.classList.add("hovered");
    this.#handles = group?.firstElementChild ? handlesFor(group.firstElementChild, this.#zoom) : [];
    this.#grips.replaceChildren(...this.#handles.map(({ element }) => element));
  }

  /**
   * A drawn point comes before any grip that lies over it.
   * @param {PointerEvent} event
   * @returns {Press["target"]}
   */
  #targetOf(event) {
    const under = document.elementsFromPoint(event.clientX, event.clientY);
    const top = under.find((element) => element.classList.contains("point")) ?? under.at(0);
    const handle = this.#handles.find(({ element }) => element === top);
    if (handle) return { shape: this.#hovered, grip: handle.grip };
    const group = top?.closest("[data-shape]");
    return group ? { shape: Number(group.getAttribute("data-shape")), grip: "whole" } : null;
  }

  /** @param {PointerEvent} event */
  #pressed(event) {
    if (event.button !== 0 || this.#press) return;
    const target = this.#targetOf(event);
    this.#hover(target?.shape ?? -1);
    const { pointerId: pointer, clientX: x, clientY: y } = event;
    this.#press = { pointer, x, y, target, centre: this.#centre, hasMoved: false };
    this.#svg.setPointerCapture(pointer);
    if (target) this.#send({ type: "grab", ...target });
  }

  /** @param {PointerEvent} event */
  #moved(event) {
    const press = this.#press;
    if (!press) return this.#hover(this.#targetOf(event)?.shape ?? -1);
    const [dx, dy] = [event.clientX - press.x, event.clientY - press.y];
    if (event.pointerId !== press.pointer || (!press.hasMoved && Math.hypot(dx, dy) < CLICK_SLACK)) return;
    press.hasMoved = true;
    this.#svg.classList.add("dragging");
    if (press.target) {
      // Digits finer than the pointer can aim would only clutter the panel.
      const decimals = Math.max(0, Math.floor(Math.log10(this.#zoom * 5)));
      const rounded = (/** @type {number} */ pixels) => Number((pixels / this.#zoom).toFixed(decimals));
      this.#send({ type: "drag", dx: rounded(dx), dy: rounded(dy) });
    } else {
      this.#centre = { x: press.centre.x - dx / this.#zoom, y: press.centre.y - dy / this.#zoom };
      this.#isPlacedByUser = true;
      this.#aim();
    }
  }

  /** @param {PointerEvent} event */
  #released(event) {
    const press = this.#press;
    if (!press || event.pointerId !== press.pointer) return;
    this.#press = null;
    this.#svg.classList.remove("dragging");
    if (press.target) this.#send({ type: "release" });
    if (press.hasMoved || event.type === "pointercancel") return;
    this.#send(press.target ? { type: "inspect", ...press.target } : { type: "select", path: null });
  }

  /**
   * Zooms about the pointer.
   * @param {WheelEvent} event
   */
  #scrolled(event) {
    event.preventDefault();
    if (this.#press) return;
    const box = this.#svg.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    this.#zoomAbout(x, y, Math.exp(-pixels / 500));
  }

  /**
   * @param {number} x From the middle of the view, on the screen.
   * @param {number} y
   * @param {number} factor
   */
  #zoomAbout(x, y, factor) {
    const zoom = Math.min(MOST_ZOOM, Math.max(LEAST_ZOOM, this.#zoom * factor));
    const shift = 1 / this.#zoom - 1 / zoom;
    this.#centre = { x: this.#centre.x + x * shift, y: this.#centre.y + y * shift };
    this.#zoom = zoom;
    this.#isPlacedByUser = true;
    this.#aim();
  }

  /** @param {KeyboardEvent} event */
  #typed(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || this.#press) return;
    const [{ key, shiftKey }, shape, count] = [event, this.#hovered, this.#drawn.length];
    const arrow = ARROWS[key];
    if (arrow) this.#push(arrow[0] * (shiftKey ? 1 : ARROW_STEP), arrow[1] * (shiftKey ? 1 : ARROW_STEP));
    else if (key === " ") this.#hover((shiftKey ? Math.max(shape, 0) + count - 1 : shape + 1) % count);
    else if (key === "Escape") this.#hover(-1);
    else if (key === "Enter" && shape >= 0) this.#send({ type: "inspect", shape, grip: "whole" });
    else if (["+", "=", "-"].includes(key)) this.#zoomAbout(0, 0, key === "-" ? 1 / KEY_ZOOM : KEY_ZOOM);
    else return;
    event.preventDefault();
  }

  /**
   * Moves the shape that is picked, or else the view.
   * @param {number} dx
   * @param {number} dy
   */
  #push(dx, dy) {
    if (this.#hovered < 0) {
      this.#centre = { x: this.#centre.x + dx / this.#zoom, y: this.#centre.y + dy / this.#zoom };
      this.#isPlacedByUser = true;
      return this.#aim();
    }
    if (!this.#nudge) this.#send({ type: "grab", shape: this.#hovered, grip: "whole" });
    this.#nudge = { dx: dx + (this.#nudge?.dx ?? 0), dy: dy + (this.#nudge?.dy ?? 0) };
    this.#send({ type: "drag", ...this.#nudge });
  }

  #endNudge() {
    if (this.#nudge) this.#send({ type: "release" });
    this.#nudge = null;
  }
}

/**
 * Gives a shape an unseen copy of its outline with a wide stroke, since a thin line is hard to hit.
 * @param {Element} group
 */
function addReach(group) {
  const outline = group.firstElementChild;
  if (!(outline instanceof SVGGeometryElement) || group.lastElementChild?.classList.contains("reach")) return;
  const reach = /** @type {Element} */ (outline.cloneNode());
  reach.classList.add("reach");
  group.append(reach);
}
