//! The HTTP side: the page's own files, and one socket for each open page. It never reads the disk.

use std::io;
use std::sync::Arc;

use axum::Router;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::extract::{self, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
use tokio::sync::watch::Sender;

use super::mailbox::Mailbox;
use crate::live::protocol::{Request, Update, View};

const MOST_MESSAGE_BYTES: usize = 64 << 10;
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 9] = [
    ("/", "text/html; charset=utf-8", include_str!("../../live/page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("../../live/page/style.css")),
    ("/main.js", SCRIPT, include_str!("../../live/page/main.js")),
    ("/canvas.js", SCRIPT, include_str!("../../live/page/canvas.js")),
    ("/dom.js", SCRIPT, include_str!("../../live/page/dom.js")),
    ("/grips.js", SCRIPT, include_str!("../../live/page/grips.js")),
    ("/panel.js", SCRIPT, include_str!("../../live/page/panel.js")),
    ("/reports.js", SCRIPT, include_str!("../../live/page/reports.js")),
    ("/view.js", SCRIPT, include_str!("../../live/page/view.js")),
];

#[derive(Clone)]
struct Link {
    mailbox: Arc<Mailbox>,
    views: Sender<Arc<View>>,
}

/// Serves on a new thread until the process ends.
pub fn start(listener: std::net::TcpListener, mailbox: Arc<Mailbox>, views: Sender<Arc<View>>) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let files = FILES.into_iter().fold(Router::new(), |router, (path, kind, text)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    });
    let router =
        files.route("/socket", get(open)).with_state(Link { mailbox, views }).layer(middleware::from_fn(guard));
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    // A step of a drag is a small message, which must not wait for company.
    let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
    std::thread::spawn(move || runtime.block_on(async { axum::serve(listener, router).await }));
    Ok(())
}

/// Any port will do, so that the page also works through a forwarded one.
fn is_loopback(host: &str) -> bool {
    let (name, port) = host.split_once(':').unwrap_or((host, "80"));
    (name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost")) && port.parse::<u16>().is_ok()
}

/// Another site can have the user's browser send requests here. It then shows in `Origin`, or in `Host` if the site has
/// pointed its own name at this machine.
fn is_from_own_page(headers: &HeaderMap) -> bool {
    let all = |name| headers.get_all(name).iter().map(|value| value.to_str().unwrap_or_default());
    match all(header::HOST).collect::<Vec<_>>()[..] {
        [host] => is_loopback(host) && all(header::ORIGIN).all(|origin| origin.strip_prefix("http://") == Some(host)),
        _ => false,
    }
}

async fn guard(request: extract::Request, next: Next) -> Response {
    if !is_from_own_page(request.headers()) {
        return (StatusCode::FORBIDDEN, "This server answers only its own page, at 127.0.0.1 or localhost.\n")
            .into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn open(State(link): State<Link>, upgrade: WebSocketUpgrade) -> Response {
    let upgrade = upgrade.max_message_size(MOST_MESSAGE_BYTES).max_frame_size(MOST_MESSAGE_BYTES);
    upgrade.on_upgrade(|mut socket| async move {
        let mut is_holding = false;
        if let Some((code, reason)) = converse(&mut socket, &link, &mut is_holding).await {
            let _ = socket.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
        }
        if is_holding {
            link.mailbox.post(Request::Release);
        }
    })
}

/// Passes on requests, and sends the latest view whenever the page can take one. Gives any reason for hanging up.
async fn converse(socket: &mut WebSocket, link: &Link, is_holding: &mut bool) -> Option<(u16, &'static str)> {
    let (mut views, mut known) = (link.views.subscribe(), Arc::<Vec<String>>::default());
    views.mark_changed();
    loop {
        tokio::select! {
            message = socket.recv() => match message? {
                Ok(Message::Text(text)) => {
                    let Ok(request) = serde_json::from_str(&text) else {
                        return Some((close_code::INVALID, "that is not a request"));
                    };
                    if matches!(request, Request::Grab { .. } | Request::Slide { .. } | Request::Release) {
                        *is_holding = request != Request::Release;
                    }
                    if !link.mailbox.post(request) {
                        return Some((close_code::AGAIN, "too many requests are waiting"));
                    }
                }
                Ok(Message::Binary(_)) => return Some((close_code::UNSUPPORTED, "requests are text")),
                Ok(_) => {}
                Err(_) => return Some((close_code::SIZE, "a message is broken or over 64 KB")),
            },
            Ok(()) = views.changed() => {
                let view = views.borrow_and_update().clone();
                let text = serde_json::to_string(&Update::new(&view, &known)).ok()?;
                socket.send(Message::text(text)).await.ok()?;
                known = view.shapes.clone();
            }
        }
    }
}
