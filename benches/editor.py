"""Times how long diagnostics take to arrive after an edit of a 5,000-line file: `python3 benches/editor.py`.

It uses target/release/holdfast, or the command that HOLDFAST names.
"""

import json
import os
import resource
import statistics
import subprocess
import time
from pathlib import Path
from typing import IO, Any

HOLDFAST = os.environ.get("HOLDFAST") or str(Path(__file__).resolve().parent.parent / "target/release/holdfast")
URI = "untitled:large.hf"
EDITS = 100
SECTION = """\
// Part number #.
class Part# {
  var width = #; var height = 2; var area
  always area == width * height + sum([k * 0.5 for k in 0..3])
}
let part# = Part#(width: 3)
fn describe#(part, scale) {
  if part.area > 10 and scale != 0 { return "{part.area * scale:.2} wide" } else { return "small" }
}
print(describe#(part#, 2))
"""


def send(pipe: IO[bytes], **message: object) -> None:
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    pipe.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    pipe.flush()


def receive(pipe: IO[bytes]) -> dict[str, Any]:
    length = int(pipe.readline().split(b":")[1])
    pipe.readline()
    message: dict[str, Any] = json.loads(pipe.read(length))
    return message


def milliseconds(typed: list[str], errors: int) -> tuple[list[float], float]:
    """The delay after each edit of the first line, and the server's processor time for one."""
    text = "\n" + "".join(SECTION.replace("#", str(number)) for number in range(500))
    before, delays = resource.getrusage(resource.RUSAGE_CHILDREN), []
    with subprocess.Popen([HOLDFAST, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin is not None and server.stdout is not None
        send(server.stdin, id=1, method="initialize", params={"capabilities": {}})
        receive(server.stdout)
        send(server.stdin, method="initialized", params={})
        document = {"uri": URI, "languageId": "holdfast", "version": 0, "text": text}
        send(server.stdin, method="textDocument/didOpen", params={"textDocument": document})
        first_line = {"start": {"line": 0, "character": 0}, "end": {"line": 0, "character": 99}}
        for version in range(1, EDITS + 1):
            change = {"range": first_line, "text": typed[version % len(typed)]}
            edit = {"textDocument": {"uri": URI, "version": version}, "contentChanges": [change]}
            started = time.perf_counter()
            send(server.stdin, method="textDocument/didChange", params=edit)
            while (published := receive(server.stdout)["params"])["version"] != version:
                pass
            delays.append(1000 * (time.perf_counter() - started))
            assert len(published["diagnostics"]) == errors
        send(server.stdin, method="exit")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return delays, 1000 * (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / EDITS


def main() -> None:
    print("| The edit leaves | Median | 95th percentile | Processor time |\n|---|---:|---:|---:|")
    cases = [("no error", ["var a = 1", "var a = 2"], 0), ("a misspelt name", ["print(prt1)", "print(prt2)"], 1)]
    for name, typed, errors in cases:
        delays, spent = milliseconds(typed, errors)
        slow = statistics.quantiles(delays, n=20)[-1]
        print(f"| {name} | {statistics.median(delays):.0f} ms | {slow:.0f} ms | {spent:.0f} ms |")


if __name__ == "__main__":
    main()
