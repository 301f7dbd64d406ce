//! What the server refuses.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;
use tungstenite::Message;
use tungstenite::protocol::frame::coding::CloseCode;

use crate::Site;

const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
                       Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";

/// The status and the headers of the answer to a GET.
fn get(site: &Site, path: &str, headers: &str) -> (u16, String) {
    let mut stream = site.server.connect();
    write!(stream, "GET {path} HTTP/1.1\r\n{headers}\r\n").unwrap();
    let lines: Vec<_> = BufReader::new(stream).lines().map(Result::unwrap).take_while(|it| !it.is_empty()).collect();
    (lines[0].split(' ').nth(1).unwrap().parse().unwrap(), lines[1..].join("\n"))
}

#[test]
fn serves_its_page_on_loopback_under_a_policy_that_allows_nothing_from_outside() {
    let site = Site::of("var x = 1");
    let port = site.server.address.strip_prefix("127.0.0.1:").unwrap();
    for name in ["127.0.0.1", "localhost"] {
        let (status, headers) = get(&site, "/", &format!("Host: {name}:{port}\r\n"));
        assert_eq!(status, 200);
        assert!(headers.contains("content-security-policy: default-src 'none'; script-src 'self';"), "{headers}");
    }
}

#[test]
fn refuses_a_foreign_host() {
    let site = Site::of("var x = 1");
    let twice = format!("Host: {}\r\nHost: other.invalid\r\n", site.server.address);
    let hosts =
        ["other.invalid", "localhost.other.invalid", "127.0.0.1.other.invalid:80", "localhost:80@other.invalid"];
    for headers in hosts.map(|host| format!("Host: {host}\r\n")).into_iter().chain([twice, String::new()]) {
        assert_eq!(get(&site, "/", &headers).0, 403, "{headers}");
        assert_eq!(get(&site, "/socket", &(headers + UPGRADE)).0, 403);
    }
}

#[test]
fn refuses_a_foreign_origin() {
    let site = Site::of("var x = 1");
    let address = &site.server.address;
    let status = |origin: &str| get(&site, "/socket", &format!("Host: {address}\r\nOrigin: {origin}\r\n{UPGRADE}")).0;
    assert_eq!(status(&format!("http://{address}")), 101);
    for origin in ["http://other.invalid", "null", "http://127.0.0.1", &format!("http://{address}.other.invalid")] {
        assert_eq!(status(origin), 403, "{origin}");
    }
}

#[test]
fn serves_no_file_from_the_disk() {
    let site = Site::with(&[("main.hf", "var x = 1"), ("notes.txt", "private")], &[]);
    for path in
        ["/main.hf", "/notes.txt", "/./notes.txt", "/page/../notes.txt", site.path("notes.txt").to_str().unwrap()]
    {
        assert_eq!(get(&site, path, &format!("Host: {}\r\n", site.server.address)).0, 404, "{path}");
    }
}

#[test]
fn hangs_up_on_a_message_that_is_too_large_or_unreadable() {
    let site = Site::of("var name = \"short\"");
    let edit = |length| Message::text(json!({"type": "edit", "path": "name", "text": "x".repeat(length)}).to_string());
    for (message, code) in [
        (edit(66_000), CloseCode::Size),
        (Message::text("{\"type\": \"drag\", \"dx\": 1e999, \"dy\": 0}"), CloseCode::Invalid),
        (Message::text("[".repeat(50_000)), CloseCode::Invalid),
        (Message::binary(vec![1]), CloseCode::Unsupported),
    ] {
        let mut page = site.server.open();
        page.socket.send(message).unwrap();
        assert!(matches!(page.socket.read(), Ok(Message::Close(Some(frame))) if frame.code == code), "{code}");
    }
    assert_eq!(site.server.open().value("name"), "short");
}

#[test]
fn a_runaway_script_ends_in_an_error_on_the_page() {
    let looping = Site::with(&[("main.hf", "while true { print(\"again\") }")], &["--timeout", "0.2"]);
    let page = looping.server.open();
    assert_eq!(page.view["faults"][0]["kind"], "timeout");
    assert!(page.view["output"].as_str().unwrap().len() <= 8192);

    let growing = Site::with(&[("main.hf", "let xs = []; while true { xs.push([1]) }")], &["--max-memory", "8"]);
    assert_eq!(growing.server.open().view["faults"][0]["kind"], "memory");
}

#[test]
fn the_model_outlives_a_runaway_handler() {
    let site = Site::with(&[("main.hf", "var x = 1\nwhen x > 5 { while true {} }")], &["--timeout", "1"]);
    let mut page = site.server.open();
    page.edit("x", "6");
    assert_eq!(page.view["refusal"]["kind"], "timeout");
    page.edit("x", "2");
    assert_eq!((page.value("x"), page.refusal()), ("2", ""));
}
