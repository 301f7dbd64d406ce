// The page of `holdfast serve`: keeps the connection to the server.

/** @import {Request, Update} from "./protocol.js" */
import { find, setText } from "./dom.js";
import { View } from "./view.js";

const RETRY_MILLISECONDS = 1000;

const view = new View(send);
/** @type {WebSocket} */
let socket;

/** @param {Request} request */
function send(request) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.addEventListener("open", () => document.body.classList.remove("offline"));
  socket.addEventListener("message", (event) => {
    /** @type {Update} */
    const update = JSON.parse(event.data);
    setText(find("file", HTMLElement), update.file);
    view.receive(update);
  });
  socket.addEventListener("close", () => {
    document.body.classList.add("offline");
    view.suspend("The server has stopped. Waiting for it…");
    setTimeout(connect, RETRY_MILLISECONDS);
  });
}

find("restart", HTMLButtonElement).addEventListener("click", () => send({ type: "reload" }));
connect();
