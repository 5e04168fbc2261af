"""moto's server and a proxy before it, both on loopback."""

import http.client
import io
import subprocess
import sys
import threading
import time
import uuid
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import boto3
import pyarrow as pa
import pyarrow.parquet as pq

ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy-key-id",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
    "AWS_SESSION_TOKEN": "dummy-session-token",
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}

MOTO = """
import logging, threading
from moto.server import ThreadedMotoServer
logging.disable()
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
threading.Event().wait()
"""


def start_moto():
    server = subprocess.Popen([sys.executable, "-c", MOTO], stdout=subprocess.PIPE, env=ENVIRONMENT)
    return server, int(server.stdout.readline())


@dataclass
class Request:
    method: str
    target: str
    headers: dict
    size: int
    received: int = 0

    @property
    def is_listing(self):
        return "list-type" in self.target


def refusal(status, code, message="refused"):
    return status, f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"


# What a proxy's `meddle` may return, besides a refusal and None.
HANG_UP = "hang up"
CUT_ANSWER = "cut the answer"
LOSE_ANSWER = "lose the answer"
TRICKLE = "take three seconds over the answer"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.command, self.path, headers, len(body))
        self.server.requests.append(request)
        verdict = self.server.meddle(request)
        self.close_connection = verdict in (HANG_UP, CUT_ANSWER, LOSE_ANSWER)
        if verdict == HANG_UP:
            return
        if isinstance(verdict, tuple):
            status, answer = verdict[0], verdict[1].encode()
            headers = [("content-length", str(len(answer)))]
        else:
            upstream = http.client.HTTPConnection("127.0.0.1", self.server.moto)
            upstream.request(self.command, self.path, body, request.headers)
            response = upstream.getresponse()
            status, answer, headers = response.status, response.read(), response.getheaders()
            upstream.close()
        if verdict == LOSE_ANSWER:
            return
        request.received = len(answer)
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() != "connection":
                self.send_header(name, value)
        self.end_headers()
        if verdict == TRICKLE:
            for byte in answer:
                time.sleep(3 / len(answer))
                self.wfile.write(bytes([byte]))
        elif self.command != "HEAD":
            self.wfile.write(answer[: len(answer) // 2] if verdict == CUT_ANSWER else answer)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


class Proxy(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, moto):
        super().__init__(("127.0.0.1", 0), Handler)
        self.moto = moto
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.meddle = lambda request: None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def handle_error(self, request, client_address):
        """A client may give a request up."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(request, client_address)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Bucket:
    """The tests' own access, which goes past the proxy."""

    def __init__(self, moto, proxy):
        self.proxy = proxy
        self.name = f"bucket-{uuid.uuid4()}"
        self.client = boto3.client(
            "s3",
            endpoint_url=f"http://127.0.0.1:{moto}",
            aws_access_key_id="dummy",
            aws_secret_access_key="dummy",
            region_name="us-east-1",
        )
        self.client.create_bucket(Bucket=self.name)

    def __truediv__(self, key):
        return f"s3://{self.name}/{key}"

    def put(self, key, contents=b"", **options):
        """`contents` are bytes, a table, or its columns."""
        if not isinstance(contents, bytes):
            sink = io.BytesIO()
            pq.write_table(pa.table(contents), sink)
            contents = sink.getvalue()
        self.client.put_object(Bucket=self.name, Key=key, Body=contents, **options)

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def table(self, key):
        return pq.ParquetFile(io.BytesIO(self.get(key))).read()

    def keys(self, prefix=""):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=prefix)
        return [entry["Key"] for page in pages for entry in page.get("Contents", [])]

    def open_uploads(self):
        return self.client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])
