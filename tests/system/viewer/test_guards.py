"""Who may connect, and what a request cannot do."""

import http.client
from urllib.parse import urlsplit

from playwright.sync_api import expect

from .conftest import SCENE

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}

# Sends some messages over a socket of its own, and gives the text of the first refusal, or the word "closed".
FIRST_REFUSAL = """(messages) => new Promise((done) => {
    const socket = new WebSocket(`ws://${location.host}${location.pathname}socket`);
    socket.onopen = () => messages.forEach((message) => socket.send(JSON.stringify(message)));
    socket.onmessage = ({ data }) => data.includes?.('"refusal"') && done(JSON.parse(data).text);
    socket.onclose = () => done("closed");
    setTimeout(() => done("no answer"), 30_000);
})"""


def test_only_the_page_and_its_socket_are_served_and_only_with_the_token(view):
    url = urlsplit(view().server.url)

    def status(path, **headers):
        connection = http.client.HTTPConnection(url.hostname, url.port, timeout=10)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    assert status(url.path) == 200 and status(f"{url.path}socket", **UPGRADE) == 101
    assert status("/") == status("/main.js") == status("/socket", **UPGRADE) == 403
    assert status(url.path, Host="elsewhere.invalid") == 403
    assert status(f"{url.path}socket", Origin="http://elsewhere.invalid", **UPGRADE) == 403
    assert status(f"{url.path}scene.toml") == status(f"{url.path}../scene.toml") == 404


def test_a_request_cannot_name_a_file_or_be_of_any_size(view):
    page = view().page
    hello = {"type": "hello", "session": None, "window": [4_000_000_000, 0]}
    for request in [
        {"type": "download-mesh", "format": "../a.obj", "is_refined": True},
        {"type": "edit", "edit": {"type": "sky", "sky": "a.hdr"}},
        {"type": "edit", "edit": {"type": "look", "look": "gold", "file": "a.obj"}},
    ]:
        assert "no request" in page.evaluate(FIRST_REFUSAL, [hello, request])
    assert page.evaluate(FIRST_REFUSAL, [hello, {"type": "select", "vertices": [0] * 10_000}]) == "closed"


def test_names_and_messages_stay_text(view, folder):
    markup = "<img src=x onerror=alert(1)>"
    (folder / f"{markup}.toml").write_text(f"{SCENE}name = '{markup}'\n[[objects]]\ntype = 'box'\n")
    page = view(f"{markup}.toml").page
    expect(page.locator("h1")).to_have_text(f"{markup}.toml")
    expect(page.locator("#object option").first).to_have_text(f"0: {markup}")
    (folder / f"{markup}.toml").write_text(markup)
    expect(page.locator("#error")).to_contain_text(f"1 | {markup}")
    assert page.locator("img").count() == 1
