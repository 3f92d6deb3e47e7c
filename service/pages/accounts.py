"""Signing in, one's own password and tokens, and the admin's list of accounts."""

import re
import threading
import time
from typing import Annotated

from fastapi import APIRouter, Form, Response
from fastapi.responses import RedirectResponse

from ...archive.accounts import ROLES, SHORTEST_PASSWORD, SIGNED_IN_S
from ...archive.storage.files import sha256_of
from ...errors import BadOption, SootlineError
from ..site import Visit
from ..web.guard import SIGN_IN_COOKIE
from ..web.rendering import page, rows_of, see

router = APIRouter()
Field = Annotated[str, Form(max_length=1000, pattern="^[^\\x00]*$")]
_WINDOW_S, _BY_NAME, _BY_ADDRESS = 300, 5, 30


class Attempts:
    """Counted before the password is checked, so that many at once get no more tries than one after another."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._made: list[tuple[float, str, str]] = []

    def allow(self, name: str, address: str) -> bool:
        with self._lock:
            self._made = made = [each for each in self._made if each[0] > time.monotonic() - _WINDOW_S]
            if (
                sum(name == each[1] for each in made) >= _BY_NAME
                or sum(address == each[2] for each in made) >= _BY_ADDRESS
            ):
                return False
            made.append((time.monotonic(), name, address))
            return True

    def forgive(self, name: str) -> None:
        with self._lock:
            self._made = [each for each in self._made if each[1] != name]


def _refused(visit: Visit, name: str, password: str) -> tuple[int, str] | None:
    attempts: Attempts = visit.request.app.state.attempts
    if not attempts.allow(name, visit.request.client.host if visit.request.client else ""):
        return 429, "Too many attempts. Wait five minutes."
    if not visit.archive.accounts.is_password(name, password):
        return 401, "That name and password do not go together."
    attempts.forgive(name)
    return None


def _signed_in(visit: Visit, name: str, then: str) -> Response:
    answer = RedirectResponse(then if re.fullmatch(r"/(?!/)[^\\\s]*", then) else "/", 303)
    secret, is_secure = visit.archive.accounts.token(name, None), visit.request.url.scheme == "https"
    answer.set_cookie(SIGN_IN_COOKIE, secret, SIGNED_IN_S, secure=is_secure, httponly=True, samesite="lax")
    return answer


@router.get("/sign-in")
def sign_in_page(visit: Visit, next: str = "/") -> Response:
    return page(visit.request, "sign_in", next=next, name="", problem=None)


@router.post("/sign-in")
def sign_in(visit: Visit, name: Field = "", password: Field = "", next: Field = "/") -> Response:
    if refused := _refused(visit, name.strip(), password):
        return page(visit.request, "sign_in", refused[0], next=next, name=name, problem=refused[1])
    return _signed_in(visit, name.strip(), next)


@router.post("/sign-out")
def sign_out(visit: Visit) -> Response:
    visit.archive.accounts.revoke(visit.user.name, sha256_of(visit.request.cookies.get(SIGN_IN_COOKIE, "").encode()))
    answer = see("/sign-in")
    answer.delete_cookie(SIGN_IN_COOKIE)
    return answer


def _own_page(visit: Visit, status: int = 200, problem: str | None = None, secret: str | None = None) -> Response:
    tokens = rows_of(visit.archive.accounts.tokens(visit.user.name))
    return page(
        visit.request, "account", status, tokens=tokens, problem=problem, secret=secret, shortest=SHORTEST_PASSWORD
    )


@router.get("/account")
def account(visit: Visit) -> Response:
    return _own_page(visit)


@router.post("/account/password")
def change_password(visit: Visit, old: Field, new: Field) -> Response:
    if refused := _refused(visit, visit.user.name, old):
        return _own_page(visit, *refused)
    visit.archive.accounts.change(visit.user.name, password=new)
    return _signed_in(visit, visit.user.name, "/")


@router.post("/account/tokens")
def make_token(visit: Visit, label: Field) -> Response:
    return _own_page(visit, secret=visit.archive.accounts.token(visit.user.name, label))


@router.post("/account/revoke")
def revoke_token(visit: Visit, token: Field) -> Response:
    visit.archive.accounts.revoke(visit.user.name, token)
    return see("/account")


@router.get("/admin")
def admin(visit: Visit) -> Response:
    return _admin_page(visit, None)


def _admin_page(visit: Visit, problem: str | None) -> Response:
    shown = {"accounts": rows_of(visit.archive.accounts.list()), "roles": ROLES, "shortest": SHORTEST_PASSWORD}
    return page(visit.request, "admin", 400 if problem else 200, problem=problem, **shown)


@router.post("/admin")
def administer(visit: Visit, action: Field, name: Field, role: Field = "", password: Field = "") -> Response:
    accounts = visit.archive.accounts
    try:
        if action == "add":
            accounts.add(name, role, password)
        elif action == "change":
            accounts.change(name, role=role, password=password)
        elif action == "remove":
            accounts.remove(name)
        else:
            raise BadOption("The action is add, change or remove.")
    except SootlineError as error:
        return _admin_page(visit, str(error))
    return see("/admin") if visit.request.state.has_accounts else _signed_in(visit, name, "/admin")
