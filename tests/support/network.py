"""A private certificate authority and a forwarding proxy, on loopback."""

import select
import socket
import socketserver
import ssl
import threading
from urllib.parse import urlsplit

import trustme


class Authority:
    """Writes ca.pem, client.pem, client.key and both.pem into a directory."""

    def __init__(self, directory):
        self.directory = directory
        self.ca = trustme.CA()
        client = self.ca.issue_cert("client.example")
        self.ca.cert_pem.write_to_path(directory / "ca.pem")
        client.cert_chain_pems[0].write_to_path(directory / "client.pem")
        client.private_key_pem.write_to_path(directory / "client.key")
        client.private_key_and_cert_chain_pem.write_to_path(directory / "both.pem")

    def __getitem__(self, name):
        return str(self.directory / name)

    def server_context(self, name="127.0.0.1", wants_client=False):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.ca.issue_cert(name).configure_cert(context)
        if wants_client:
            self.ca.configure_trust(context)
            context.verify_mode = ssl.CERT_REQUIRED
        return context


class Proxy(socketserver.ThreadingTCPServer):
    """Relays to a port on loopback. `seen` has the head of each connection's first request."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Relay)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.seen = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        client = self.request
        head = read_head(client)
        self.server.seen.append(head.decode())
        method, target, *_rest = head.decode().split()
        port = urlsplit(f"//{target}" if method == "CONNECT" else target).port
        with socket.create_connection(("127.0.0.1", port)) as server:
            if method == "CONNECT":
                client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                server.sendall(head)
            relay_until_closed(client, server)


def read_head(client):
    """Return what the client has sent once the headers of its request are complete, or it has hung up."""
    head = b""
    while b"\r\n\r\n" not in head:
        data = client.recv(65536)
        if not data:
            break
        head += data
    return head


def relay_until_closed(client, server):
    while True:
        readable, _writable, _broken = select.select([client, server], [], [])
        source = readable[0]
        data = source.recv(65536)
        if not data:
            return
        destination = server if source is client else client
        destination.sendall(data)


def unused_port():
    """Bind a socket that refuses connections, so that nothing else can be listening there."""
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    return held
