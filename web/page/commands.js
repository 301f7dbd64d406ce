// What the page and its workers say to each other. `../src/playground.rs` explains the commands and the replies.

/**
 * @import {Request, Update} from "../../src/live/page/protocol.js"
 *
 * @typedef {{type: "run", name: string, text: string, is_new: boolean}
 *   | {type: "obey", request: Request}
 *   | {type: "highlight", text: string}
 *   | {type: "play_a_frame" | "find_bounds" | "draw"}} Command
 *
 * @typedef {{type: "unchanged"}
 *   | {type: "changed", update: Update, are_bounds_stale: boolean}
 *   | {type: "drawn", svg: {Ok: string} | {Err: string}}
 *   | {type: "highlighted", stretches: [start: number, end: number, kind: string][]}} Reply
 *
 * @typedef {{type: "crashed", reason: string}} Crash After one, the worker is of no more use.
 * @typedef {{type: "printed", text: string}} Printed Any number of these come before a reply.
 */

export {};
