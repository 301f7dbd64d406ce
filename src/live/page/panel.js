// The panel of variables. A row keeps its elements from one update to the next, so that typing and sliding go on.

/** @import {Row, Send} from "./protocol.js" */
import { find, make, setText } from "./dom.js";

const SHOWN_DIGITS = 7;
/** A slider has about this many steps, or up to ten times as many. */
const SLIDER_STEPS = 100;

export class Panel {
  #list = find("rows", HTMLDivElement);
  #empty = make("p", "quiet", "The script has no top-level variables.");
  /** @type {Map<string, RowView>} */
  #views = new Map();
  #send;

  /** @param {Send} send */
  constructor(send) {
    this.#send = send;
  }

  /**
   * @param {Row[]} rows
   * @param {string | undefined} selected A path.
   */
  show(rows, selected) {
    const earlier = this.#views;
    this.#views = new Map();
    for (const row of rows) {
      const key = `${controlFor(row)} ${row.path}`;
      const view = earlier.get(key) ?? new RowView(row, this.#send);
      view.show(row, row.path === selected);
      this.#views.set(key, view);
    }
    const wanted = rows.length > 0 ? Array.from(this.#views.values(), (view) => view.element) : [this.#empty];
    const kept = new Set(/** @type {Element[]} */ (wanted));
    for (const element of Array.from(this.#list.children)) if (!kept.has(element)) element.remove();
    let next = this.#list.firstElementChild;
    for (const element of wanted) {
      if (element === next) next = next.nextElementSibling;
      else this.#list.insertBefore(element, next);
    }
  }
}

/** @param {Row} row */
function controlFor(row) {
  if (!row.is_editable) return "none";
  return row.kind === "boolean" ? "checkbox" : "text";
}

/**
 * A number with its fraction cut to what is worth reading.
 * @param {number} number
 */
function brief(number) {
  return String(
    Math.abs(number) >= 10 ** (SHOWN_DIGITS - 2) ? Number(number.toFixed(2)) : Number(number.toPrecision(SHOWN_DIGITS)),
  );
}

class RowView {
  #row;
  #send;
  #name = make("button", "name");
  #value;
  /** @type {Slider | null} */
  #slider = null;
  #isBeingTyped = false;
  #isSelected = false;

  /**
   * @param {Row} row
   * @param {Send} send
   */
  constructor(row, send) {
    this.#row = row;
    this.#send = send;
    this.#value = row.is_editable ? this.#input() : make("span", "value");
    this.element = make("div", "row", this.#name, this.#value);
    this.element.dataset.path = this.#name.title = row.path;
    this.#name.addEventListener("click", () => {
      const { path, kind, is_open } = this.#row;
      if (kind === "container") send({ type: "expand", path, open: !is_open });
      else send({ type: "select", path: this.#isSelected ? null : path });
    });
  }

  #input() {
    const { path } = this.#row;
    const input = Object.assign(make("input", "value"), { type: controlFor(this.#row), spellcheck: false });
    input.ariaLabel = path;
    const commit = () => {
      this.#isBeingTyped = false;
      this.#send({ type: "edit", path, text: input.type === "checkbox" ? String(input.checked) : input.value });
    };
    input.addEventListener("focus", () => {
      this.#showValue();
      input.select();
      this.#send({ type: "select", path });
    });
    input.addEventListener("input", () => (input.type === "checkbox" ? commit() : (this.#isBeingTyped = true)));
    input.addEventListener("blur", () => (this.#isBeingTyped ? commit() : this.#showValue()));
    input.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") commit();
      if (key === "Escape") {
        this.#isBeingTyped = false;
        input.blur();
      }
    });
    return input;
  }

  /**
   * @param {Row} row
   * @param {boolean} isSelected
   */
  show(row, isSelected) {
    const isNewlySelected = isSelected && !this.#isSelected;
    this.#row = row;
    this.#isSelected = isSelected;
    this.element.style.setProperty("--depth", String(row.depth));
    this.element.classList.toggle("changed", row.is_changed);
    this.element.classList.toggle("selected", isSelected);
    setText(this.#name, row.name);
    this.#name.disabled = row.kind === "more";
    this.#name.ariaExpanded = row.kind === "container" ? String(row.is_open) : null;
    this.#showValue();
    if (row.bounds) {
      this.#slider ??= new Slider(row.path, this.#send, this.element);
      this.#slider.show(row.bounds, Number(row.value));
    } else {
      this.#slider?.element.remove();
      this.#slider = null;
    }
    if (isNewlySelected) requestAnimationFrame(() => this.element.scrollIntoView({ block: "nearest" }));
  }

  /** A field that has the focus shows every digit. */
  #showValue() {
    const [{ kind, value }, element] = [this.#row, this.#value];
    const isBrief = kind === "number" && Number.isFinite(Number(value)) && document.activeElement !== element;
    const text = isBrief ? brief(Number(value)) : value;
    element.title = value;
    if (!(element instanceof HTMLInputElement)) setText(element, text);
    else if (element.type === "checkbox") element.checked = value === "true";
    else if (!this.#isBeingTyped && element.value !== text) element.value = text;
  }
}

class Slider {
  #input = Object.assign(make("input", ""), { type: "range" });
  #ends = [make("span", ""), make("span", "")];
  #isHeld = false;
  element = make("div", "slider", this.#ends[0], this.#input, this.#ends[1]);

  /**
   * @param {string} path
   * @param {Send} send
   * @param {Element} parent
   */
  constructor(path, send, parent) {
    const input = this.#input;
    input.ariaLabel = `${path} slider`;
    input.addEventListener("input", () => {
      this.#isHeld = true;
      send({ type: "slide", path, value: input.valueAsNumber });
    });
    for (const ending of ["change", "pointerup", "blur"]) {
      input.addEventListener(ending, () => {
        if (this.#isHeld) send({ type: "release" });
        this.#isHeld = false;
      });
    }
    parent.append(this.element);
  }

  /**
   * @param {[number, number]} bounds
   * @param {number} value
   */
  show([low, high], value) {
    if (this.#isHeld) return;
    // The track runs between round numbers just outside the bounds, at which a slide stops anyway.
    const step = Number(`1e${Math.floor(Math.log10((high - low) / SLIDER_STEPS))}`);
    const [min, max] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)].map((steps) =>
      (steps * step).toPrecision(15),
    );
    Object.assign(this.#input, { min, max, step, value });
    [low, high].forEach((end, index) => setText(this.#ends[index], brief(end)));
  }
}
