"""Long work, which goes on in the server whatever becomes of the browser's tab."""

import logging
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal

from ..errors import NotFound, SootlineError
from ..progress import reported_to

_KEPT, _AT_ONCE = 200, 2


@dataclass
class Outcome:
    link: str
    """Where to see it."""
    said: str = ""
    notices: list[str] = field(default_factory=list)
    data: Any = None


@dataclass
class Task:
    id: str
    title: str
    author: str
    state: Literal["waiting", "running", "done", "failed"] = "waiting"
    step: str = ""
    share: float | None = None
    """Of that step."""
    error: str | None = None
    outcome: Outcome | None = None


class _Stopped(SootlineError):
    pass


class Tasks:
    def __init__(self) -> None:
        self._pool, self._is_closing = ThreadPoolExecutor(_AT_ONCE, "task"), False
        self._tasks: dict[str, Task] = {}

    def start(self, title: str, author: str, work: Callable[[], Outcome]) -> Task:
        task = Task(secrets.token_hex(8), title, author)
        for old in [old for old in self.recent() if old.state in ("done", "failed")][_KEPT:]:
            self._tasks.pop(old.id, None)
        self._tasks[task.id] = task
        self._pool.submit(self._perform, task, work)
        return task

    def recent(self) -> list[Task]:
        return list(self._tasks.values())[::-1]

    def named(self, id: str) -> Task:
        if id not in self._tasks:
            raise NotFound(
                "There is no such task. The server forgets them when it restarts, but keeps what they stored."
            )
        return self._tasks[id]

    def close(self) -> None:
        """Those that are running stop at their next step, with nothing half stored."""
        self._is_closing = True
        self._pool.shutdown(cancel_futures=True)

    def _perform(self, task: Task, work: Callable[[], Outcome]) -> None:
        def listen(step: str, done: int, total: int) -> None:
            if self._is_closing and done < total:
                raise _Stopped("The server was stopped.")
            task.step, task.share = (step, done / total) if done < total else ("", None)

        task.state = "running"
        try:
            with reported_to(listen):
                task.outcome = work()
        except (SootlineError, OSError) as error:
            task.error = str(error)
        except MemoryError:
            task.error = "The server ran out of memory. Select fewer events, or a coarser grid."
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed", task.title)
            task.error = f"A fault in Sootline itself ({type(error).__name__}); the server's log has the details."
        task.state = "done" if task.error is None else "failed"
