// What a page and its session say to each other. `../protocol.rs` explains each part.

/**
 * @typedef {"whole" | "radius" | {point: number} | {edges: [number, number]}} Grip
 *
 * @typedef {{type: "grab" | "inspect", shape: number, grip: Grip}
 *   | {type: "drag", dx: number, dy: number}
 *   | {type: "slide", path: string, value: number}
 *   | {type: "edit", path: string, text: string}
 *   | {type: "select", path: string | null}
 *   | {type: "expand", path: string, open: boolean}
 *   | {type: "play", playing: boolean}
 *   | {type: "release" | "dismiss" | "reload"}} Request
 *
 * @typedef {(request: Request) => void} Send
 *
 * @typedef {[left: number, top: number, width: number, height: number]} Area
 *
 * @typedef {object} Update
 * @property {string} file
 * @property {number} loads
 * @property {boolean} is_loading
 * @property {number} shape_count
 * @property {[number, string][]} changed_shapes
 * @property {Area | null} area
 * @property {Row[]} rows
 * @property {Selection | null} selection
 * @property {number | null} time
 * @property {boolean} is_playing
 * @property {Problem[]} faults
 * @property {Problem | null} refusal
 * @property {Problem[]} warnings
 * @property {string} output
 *
 * @typedef {object} Row
 * @property {string} path
 * @property {string} name
 * @property {number} depth
 * @property {"number" | "boolean" | "string" | "nil" | "container" | "other" | "more"} kind
 * @property {string} value
 * @property {boolean} is_editable
 * @property {boolean} is_open
 * @property {boolean} is_changed
 * @property {[number, number] | null} bounds
 *
 * @typedef {{path: string, explanation: string, constraints: Excerpt[]}} Selection
 * @typedef {{kind: string, message: string, excerpts: Excerpt[], notes: string[]}} Problem
 *
 * @typedef {object} Excerpt
 * @property {string} file
 * @property {number} line
 * @property {[start: number, end: number]} bytes
 * @property {string} before
 * @property {string} marked
 * @property {string} after
 * @property {string} remark
 */

export {};
