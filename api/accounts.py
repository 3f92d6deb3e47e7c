"""The names that go with `Archive.accounts`: the roles, a user, and the rules for passwords and tokens."""

from ..archive.accounts import ADMIN, ARCHIVIST, READER, ROLES, SHORTEST_PASSWORD, SIGNED_IN_S, User
from ..archive.storage.files import sha256_of

__all__ = ["ADMIN", "ARCHIVIST", "READER", "ROLES", "SHORTEST_PASSWORD", "SIGNED_IN_S", "User", "sha256_of"]
