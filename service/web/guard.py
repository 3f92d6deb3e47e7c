"""Who is asking, and whether they may. It is settled before a request's body is read, and no route can forget it."""

import secrets
from ipaddress import ip_address
from urllib.parse import quote, urlsplit

from fastapi import HTTPException, Request
from fastapi.responses import RedirectResponse, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...archive.accounts import ADMIN, ARCHIVIST, READER, User
from ...errors import ArchiveUnavailable
from ..map.base_layer import tile_origin
from ..site import LOOPBACK, Site
from .rendering import is_for_programs, refusal

SIGN_IN_COOKIE, CSRF_COOKIE = "sootline", "sootline_csrf"
NOBODY = User("", READER)
_SAFE = ("GET", "HEAD")
_READING_POSTS = ("/fdsnws/station/1/query",)
_UPLOADS = ("/upload", "/api/ingest")
_OTHER_BYTES = 4 << 20


def role_needed(method: str, path: str) -> str | None:
    """None if not even an account is."""
    top = path.split("/")[1]
    if top in ("static", "sign-in"):
        return None
    if top == "admin":
        return ADMIN
    is_reading = (method in _SAFE and top != "upload") or path in _READING_POSTS
    return READER if is_reading or top in ("account", "sign-out") else ARCHIVIST


class Guard:
    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._site, settings = app, site, site.settings
        self._hosts = {name.lower() for name in (*LOOPBACK, settings.host, *settings.allowed_hosts)} - {"0.0.0.0", "::"}
        self._headers = {
            "content-security-policy": f"default-src 'self'; img-src 'self' data: {tile_origin(settings.base_layer)}; "
            "frame-ancestors 'none'; base-uri 'none'; form-action 'self'; object-src 'none'",
            "x-content-type-options": "nosniff",
            "referrer-policy": "same-origin",
            "cross-origin-resource-policy": "same-origin",
            "cache-control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        given = request.cookies.get(CSRF_COOKIE, "")
        request.state.csrf = (
            given if len(given) == 32 and given.isascii() and given.isalnum() else secrets.token_hex(16)
        )
        request.state.user, request.state.has_token, request.state.has_accounts = NOBODY, False, True
        is_upload = request.url.path in _UPLOADS
        most, taken = int(self._site.settings.upload_mb * 2**20) if is_upload else _OTHER_BYTES, 0
        too_large = HTTPException(413, f"That is over the limit of {most / 2**20:g} MB for one request.")

        async def counted() -> Message:
            nonlocal taken
            message = await receive()
            if (taken := taken + len(message.get("body", b""))) > most:
                raise too_large
            return message

        async def headed(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
                if request.state.csrf != given and not is_for_programs(request):
                    secure = "; Secure" * (scope["scheme"] == "https")
                    headers.append(
                        "set-cookie", f"{CSRF_COOKIE}={request.state.csrf}; Path=/; HttpOnly; SameSite=Lax{secure}"
                    )
            await send(message)

        try:
            answer = await run_in_threadpool(self._answer, request)
        except ArchiveUnavailable as error:
            answer = refusal(request, 503, str(error))
        if answer is None and float(request.headers.get("content-length", 0)) > most:
            answer = refusal(request, 413, too_large.detail)
        return await (answer or self._app)(scope, counted, headed)

    def _answer(self, request: Request) -> Response | None:
        """A refusal, or None with the user in the request's state."""
        host, path = request.headers.get("host", ""), request.scope["path"]
        if (
            _host_name(host) not in self._hosts
            or "\0" in path
            or "%00" in request.scope["query_string"].decode("latin-1")
        ):
            return Response(
                "That is no address of this server; --allow-host names others.", 400, media_type="text/plain"
            )
        origin, fetched_from = request.headers.get("origin"), request.headers.get("sec-fetch-site", "none")
        is_foreign = (origin is not None and origin.partition("://")[2] != host) or fetched_from not in (
            "none",
            "same-origin",
        )
        if request.method not in _SAFE and is_foreign:
            return refusal(request, 403, "That request came from another site's page.")
        if path.startswith("/static/"):
            return None
        user, needed = self._user(request), role_needed(request.method, path)
        request.state.user = user or NOBODY
        is_open = self._site.settings.public and needed == READER and not path.startswith(("/account", "/sign-out"))
        if needed is None or is_open or (user and user.may(needed)):
            return None
        if user:
            return refusal(request, 403, f"That needs the role {needed}, and you have that of {user.role}.")
        if not request.state.has_accounts:
            return refusal(request, 403, "With no accounts, Sootline serves only the machine that it runs on.")
        if request.method in _SAFE and not is_for_programs(request):
            return RedirectResponse(f"/sign-in?next={quote(f'{path}?{request.url.query}'.rstrip('?'))}", 303)
        return refusal(request, 401, "Sign in, or send a token as `Authorization: Bearer TOKEN`.")

    def _user(self, request: Request) -> User | None:
        accounts = self._site.archive.accounts
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        is_bearer = scheme.lower() == "bearer"
        if (secret := secret if is_bearer else request.cookies.get(SIGN_IN_COOKIE, "")) and (
            user := accounts.holder(secret)
        ):
            request.state.has_token = is_bearer
            return user
        if accounts.any():
            return None
        request.state.has_accounts = False
        is_relayed = any(name in request.headers for name in ("forwarded", "x-forwarded-for", "x-real-ip"))
        is_local = (
            is_loopback(request.client.host if request.client else "")
            and _host_name(request.headers["host"]) in LOOPBACK
        )
        return User(self._site.archive.author, ADMIN) if is_local and not is_relayed else None


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _host_name(header: str) -> str | None:
    try:
        return None if set(header) & set("/@\\?#") else urlsplit(f"//{header}").hostname
    except ValueError:
        return None


async def require_csrf(request: Request) -> None:
    """A browser that writes must repeat the secret of its cookie, which no other site can read."""
    if request.method in _SAFE or request.state.has_token or request.url.path in _READING_POSTS:
        return
    given = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    if not isinstance(given, str) or not secrets.compare_digest(given.encode(), request.state.csrf.encode()):
        raise HTTPException(403, "The form has expired; go back, reload it and try again. Programs need an API token.")
