//! The web server, which serves the page and connects each tab's socket to a session.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;

use super::access::Token;
use super::hub::Hub;
use super::inbox::{Inbox, Mail};
use super::outbox::{self, Deliveries};
use super::session;
use crate::base::{Error, Result};

/// No request of the page is longer than this.
const MOST_MESSAGE_BYTES: usize = 16 << 10;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

/// All that is served: each file's name, its type and its text.
const PAGE: [(&str, &str, &str); 11] = [
    ("", HTML, include_str!("page/index.html")),
    ("style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("main.js", SCRIPT, include_str!("page/main.js")),
    ("connection.js", SCRIPT, include_str!("page/connection.js")),
    ("dom.js", SCRIPT, include_str!("page/dom.js")),
    ("gestures.js", SCRIPT, include_str!("page/gestures.js")),
    ("keys.js", SCRIPT, include_str!("page/keys.js")),
    ("panel.js", SCRIPT, include_str!("page/panel.js")),
    ("picture.js", SCRIPT, include_str!("page/picture.js")),
    ("timeline.js", SCRIPT, include_str!("page/timeline.js")),
];

/// The page loads nothing from elsewhere, cannot be framed, and tells no one its address.
const HEADERS: [(header::HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, "default-src 'self'; frame-ancestors 'none'; base-uri 'none'"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

pub struct Server {
    listener: TcpListener,
    token: Token,
    url: String,
}

impl Server {
    /// Takes a port on the loopback interface, or a free one if `port` is 0.
    pub fn bind(port: u16) -> Result<Self> {
        let failed = |error: std::io::Error| {
            Error::new(format!("cannot listen on port {port}: {error}")).help("without --port, a free one is taken")
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(failed)?;
        listener.set_nonblocking(true).map_err(failed)?;
        let token = Token::random()?;
        let url = format!("http://{}/{}/", listener.local_addr().map_err(failed)?, token.as_str());
        Ok(Self { listener, token, url })
    }

    /// The page's address, which has the token in it.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Serves until the process ends.
    pub fn run(self, hub: Hub) -> Result<()> {
        let router = router(self.token, hub);
        let serve = async {
            // Nagle's algorithm would hold the small messages back.
            let listener =
                tokio::net::TcpListener::from_std(self.listener)?.tap_io(|stream| _ = stream.set_nodelay(true));
            axum::serve(listener, router).await
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime
            .and_then(|runtime| runtime.block_on(serve))
            .map_err(|error| Error::new(format!("cannot serve: {error}")))
    }
}

fn router(token: Token, hub: Hub) -> Router {
    let mut router = Router::new().route(&format!("/{}/socket", token.as_str()), get(upgrade));
    for (name, content_type, text) in PAGE {
        let path = format!("/{}/{name}", token.as_str());
        router = router.route(&path, get(([(header::CONTENT_TYPE, content_type)], text)));
    }
    router.with_state(Arc::new(hub)).layer(middleware::from_fn_with_state(Arc::new(token), guard))
}

async fn guard(State(token): State<Arc<Token>>, request: Request, next: Next) -> Response {
    if !token.admits(request.uri().path(), request.headers()) {
        return (StatusCode::FORBIDDEN, "Open the whole address that `halflight view` has printed.").into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn upgrade(State(hub): State<Arc<Hub>>, upgrade: WebSocketUpgrade) -> Response {
    let limited = upgrade.max_message_size(MOST_MESSAGE_BYTES).max_frame_size(MOST_MESSAGE_BYTES);
    limited.on_upgrade(async |socket| {
        let inbox = Arc::new(Inbox::default());
        let (outbox, deliveries) = outbox::channel();
        session::start(hub, Arc::clone(&inbox), outbox);
        carry_messages(socket, &inbox, deliveries).await;
        inbox.post(Mail::Closed);
    })
}

/// Returns once the page or the session has ended.
///
/// The page answers each frame with an empty binary message when it has shown it. Only then does it get the newest one,
/// so frames never queue up for a slow page or line.
async fn carry_messages(mut socket: WebSocket, inbox: &Inbox, deliveries: Deliveries) {
    let Deliveries { mut replies, mut states, mut frames, departures } = deliveries;
    let mut is_ready_for_frame = true;
    loop {
        let message = tokio::select! {
            biased;
            reply = replies.recv() => match reply {
                Some(reply) => reply,
                None => return,
            },
            Ok(()) = frames.changed(), if is_ready_for_frame => {
                is_ready_for_frame = false;
                _ = departures.try_send(());
                Message::Binary(frames.borrow_and_update().clone())
            }
            Ok(()) = states.changed() => Message::Text(states.borrow_and_update().clone()),
            received = socket.recv() => {
                match received {
                    Some(Ok(Message::Text(text))) => inbox.post(Mail::of_text(&text)),
                    Some(Ok(Message::Binary(_))) => is_ready_for_frame = true,
                    Some(Ok(Message::Ping(_) | Message::Pong(_))) => {}
                    Some(Ok(Message::Close(_)) | Err(_)) | None => return,
                }
                continue;
            }
        };
        if socket.send(message).await.is_err() {
            return;
        }
    }
}
