"""moto's S3 server, with a record of its requests and a way to make them fail."""

import logging
import threading
import time

import s3fs
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server


class S3Server:
    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._moto = DomainDispatcherApplication(create_backend_app)
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self.options = {"endpoint_url": f"http://127.0.0.1:{self._server.port}"}
        self.fs = s3fs.S3FileSystem(**self.options, use_listings_cache=False)

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()

    def start_afresh(self, bucket):
        self.bucket = bucket
        self.requests = []
        """The method, and the times at which each began and ended."""
        self.delay = 0
        self.refuses = lambda request: False
        """It is given each request's WSGI environment."""
        self.fs.mkdir(bucket)

    def _serve(self, request, respond):
        began = time.monotonic()
        time.sleep(self.delay)
        if self.refuses(request):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("403 Forbidden", [("Content-Type", "application/xml")])
            return [b"<Error><Code>AccessDenied</Code><Message>refused</Message></Error>"]
        reply = self._moto(request, respond)
        self.requests.append((request["REQUEST_METHOD"], began, time.monotonic()))
        return reply

    def url(self, key):
        return f"s3://{self.bucket}/{key}"

    def put(self, key, data):
        self.fs.call_s3("put_object", Bucket=self.bucket, Key=key, Body=data)
        return self.url(key)

    def get(self, key):
        return self.fs.cat_file(self.url(key))

    def keys(self):
        return [it["Key"] for it in self.fs.call_s3("list_objects_v2", Bucket=self.bucket).get("Contents", [])]

    def uploads(self):
        return self.fs.call_s3("list_multipart_uploads", Bucket=self.bucket).get("Uploads", [])

    def take_requests(self):
        taken, self.requests = self.requests, []
        return taken
