"""The service's accounts and their roles. Passwords are kept as Argon2 hashes, and tokens as their SHA-256."""

import secrets
import threading
import time
from functools import cache
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy.engine import Connection

from ..catalogue.names import checked_name, checked_text
from ..errors import BadOption, Conflict, NotFound
from ..messages import Message
from .database import Database
from .schema import account, token
from .storage import bulk
from .storage.files import sha256_of

ROLES = READER, ARCHIVIST, ADMIN = ("reader", "archivist", "admin")
"""The roles, from the weakest up. Each may do all that those before it may."""
SIGNED_IN_S = 14 * 86_400
SHORTEST_PASSWORD = 10
_HASHER = PasswordHasher()
_HASHING = threading.Semaphore(4)  # Each hash takes 64 MB.


class User(NamedTuple):
    name: str
    role: str

    def may(self, role: str) -> bool:
        """Say whether the user's role is this one or a stronger one."""
        return ROLES.index(self.role) >= ROLES.index(role)


class Accounts:
    """The accounts of one archive. They are changed in place, and belong to no revision."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self) -> pd.DataFrame:
        """Return the name and the role of every account."""
        with self._database.snapshot() as connection:
            return bulk.read(connection, sa.select(account.c.name, account.c.role).order_by(account.c.name))

    def any(self) -> bool:
        """Say whether there is any account."""
        with self._database.snapshot() as connection:
            return connection.scalar(sa.select(account.c.name).limit(1)) is not None

    def add(self, name: str, role: str, password: str) -> None:
        """Add an account, and create the archive if there is none yet."""
        row = {"name": checked_name(name, "user"), "role": _checked_role(role), "password": _hashed(password)}
        self._database.create()
        with self._database.transaction() as connection:
            if name.casefold() in map(str.casefold, connection.scalars(sa.select(account.c.name))):
                raise Conflict(Message("account-exists", "There is an account named {name} already.", name=name))
            connection.execute(account.insert(), row)
            _require_an_admin(connection)

    def change(self, name: str, *, role: str | None = None, password: str | None = None) -> None:
        """Change an account's role or password. A new password signs it out of every browser."""
        values = ({"role": _checked_role(role)} if role else {}) | ({"password": _hashed(password)} if password else {})
        if not values:
            raise BadOption(Message("account-change-empty", "Give a new role or a new password."))
        with self._database.transaction() as connection:
            connection.execute(account.update().where(_named(connection, name)).values(values))
            if password:
                connection.execute(token.delete().where(token.c.account == name, token.c.label.is_(None)))
            _require_an_admin(connection)

    def remove(self, name: str) -> None:
        """Remove an account and its tokens. The revisions that it made keep its name."""
        with self._database.transaction() as connection:
            connection.execute(account.delete().where(_named(connection, name)))
            connection.execute(token.delete().where(token.c.account == name))
            _require_an_admin(connection)

    def is_password(self, name: str, password: str) -> bool:
        with self._database.snapshot() as connection:
            stored = connection.scalar(sa.select(account.c.password).where(account.c.name == name))
        try:
            with _HASHING:  # An unknown name takes as long as a known one.
                return _HASHER.verify(stored or _decoy_hash(), password) and stored is not None
        except (VerificationError, InvalidHashError):
            return False

    def token(self, name: str, label: str | None) -> str:
        """Make a token and return its secret, which is not stored. One with no label is a browser's, and expires."""
        secret, now_us = secrets.token_urlsafe(32), time.time_ns() // 1000
        row = {"sha256": sha256_of(secret.encode()), "account": name, "time": now_us}
        with self._database.transaction() as connection:
            _named(connection, name)
            connection.execute(token.delete().where(_is_expired()))
            connection.execute(token.insert(), row | {"label": None if label is None else checked_text(label, "label")})
        return secret

    def tokens(self, name: str) -> pd.DataFrame:
        """Return an account's labelled tokens, oldest first."""
        query = sa.select(token.c.label, token.c.time, token.c.sha256).order_by(token.c.time)
        with self._database.snapshot() as connection:
            return bulk.read(connection, query.where(token.c.account == name, token.c.label.is_not(None)))

    def revoke(self, name: str, sha256: str) -> None:
        with self._database.transaction() as connection:
            connection.execute(token.delete().where(token.c.account == name, token.c.sha256 == sha256))

    def holder(self, secret: str) -> User | None:
        """Return the user whose token has this secret, or None if it is unknown or has expired."""
        query = sa.select(account.c.name, account.c.role).join(token, token.c.account == account.c.name)
        with self._database.snapshot() as connection:
            found = connection.execute(
                query.where(token.c.sha256 == sha256_of(secret.encode()), ~_is_expired())
            ).first()
        return User(*found) if found else None


def _is_expired() -> sa.ColumnElement[bool]:
    return token.c.label.is_(None) & (token.c.time < time.time_ns() // 1000 - SIGNED_IN_S * 10**6)


def _named(connection: Connection, name: str) -> sa.ColumnElement[bool]:
    """Return the condition that selects an account, which must exist."""
    if name not in (known := connection.scalars(sa.select(account.c.name)).all()):
        raise NotFound.among("account", name, known)
    return account.c.name == name


def _require_an_admin(connection: Connection) -> None:
    if (roles := connection.scalars(sa.select(account.c.role)).all()) and ADMIN not in roles:
        raise Conflict(
            Message("account-no-admin", "One account must be an admin's, so add that first and remove it last.")
        )


def _checked_role(role: str) -> str:
    if role not in ROLES:
        raise BadOption(
            Message("account-bad-role", "A role is one of {roles:all}, not '{role}'.", roles=ROLES, role=role)
        )
    return role


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= 1000:
        template = "A password has from {shortest} to 1,000 characters."
        raise BadOption(Message("account-password-length", template, shortest=SHORTEST_PASSWORD))
    with _HASHING:
        return _HASHER.hash(password)


@cache
def _decoy_hash() -> str:
    """Return a hash that no password matches, to check in place of an unknown account's."""
    return _HASHER.hash(secrets.token_hex())
