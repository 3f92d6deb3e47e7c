"""A real server on a free port of loopback, in this process."""

import re
import threading
import time
from contextlib import contextmanager

import httpx

from sootline.service.app import application, server
from sootline.service.site import Served, Settings

PASSWORD = "a long enough password"


@contextmanager
def serving(location=None, **settings):
    """Yields a client, which has the `app` and its `archive`."""
    with Served(location) as archive:
        app = application(archive, Settings(**settings))
        running, run, address = server(app, 0)
        (thread := threading.Thread(target=run)).start()
        try:
            while not running.started and thread.is_alive():
                time.sleep(0.01)
            with client_of(address) as client:
                client.app, client.archive, client.address = app, archive, address
                yield client
        finally:
            running.should_exit = True
            thread.join()


def client_of(address, **options):
    return httpx.Client(base_url=address, timeout=120, trust_env=False, **options)


def with_csrf(client):
    client.headers["x-csrf-token"] = re.search(r'name="csrf" content="(\w+)"', client.get("/sign-in").text)[1]
    return client


def bearer(served, name, role):
    if name not in served.archive.accounts.list()["name"].tolist():
        served.archive.accounts.add(name, role, PASSWORD)
    return {"authorization": f"Bearer {served.archive.accounts.token(name, 'test')}"}


def finished(client, id, **options):
    while (task := client.get(f"/api/tasks/{id}", **options).json())["state"] not in ("done", "failed"):
        time.sleep(0.05)
    return task
