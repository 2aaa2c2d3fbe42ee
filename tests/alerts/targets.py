"""A webhook and a mail server on loopback."""

import email
import email.policy
import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

TOKEN = "s3cr3t-T0KEN-of-mine"


@contextmanager
def webhook():
    """It answers with `status`, and not before `may_answer` is set."""
    hook = SimpleNamespace(messages=[], status=200, may_answer=threading.Event())
    hook.may_answer.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if hook.may_answer.wait(30):
                hook.messages += [message] * (hook.status == 200)
            self.send_response(hook.status)
            self.end_headers()
            self.wfile.write(self.path.encode())  # As services do, in their errors.

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        hook.url = f"json://me:{TOKEN}@127.0.0.1:{server.server_port}/hook/{TOKEN}"
        try:
            yield hook
        finally:
            hook.may_answer.set()
            server.shutdown()


@contextmanager
def mailbox():
    box = SimpleNamespace(messages=[])

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):
            box.messages.append(
                email.message_from_bytes(envelope.content, policy=email.policy.SMTP)
            )
            return "250 OK"

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = Controller(Handler(), hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    box.url = f"mailto://127.0.0.1:{port}?from=pv@example.org&to=owner@example.org&format=html&name={TOKEN}"
    try:
        yield box
    finally:
        server.stop()
