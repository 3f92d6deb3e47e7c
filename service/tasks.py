"""Long work, which goes on in the server whatever becomes of the browser's tab."""

import logging
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ..errors import NotFound, SootlineError
from ..messages import Message, coded, plain
from ..progress import reported_to

_KEPT, _AT_ONCE = 200, 2


@dataclass
class Outcome:
    """What a task that succeeded has to tell."""

    link: str
    """The address of the page that shows the result."""
    said: str = ""
    notices: Sequence[str] = ()
    data: Any = None


@dataclass
class Task:
    id: str
    title: str
    author: str
    state: Literal["waiting", "running", "done", "failed"] = "waiting"
    step: str = ""
    share: float | None = None
    """How much of that step is done, from 0 to 1."""
    error: str | None = None
    outcome: Outcome | None = None
    code: str | None = None
    """The code of the error, for a program to read with its `parameters`."""
    parameters: dict[str, Any] = field(default_factory=dict)
    makes_run: bool = False

    def worded(self, wording: Callable[[str], str]) -> "Task":
        """Return a copy to send as JSON, with its messages in the words of a page or of the API."""
        told, outcome, error = replace(self), self.outcome, self.error
        if outcome is not None:
            told.outcome = replace(outcome, said=wording(outcome.said), notices=list(map(wording, outcome.notices)))
        if error is not None:
            told.error, told.code, told.parameters = wording(error), coded(error).code, plain(coded(error).parameters)
        return told


class _Stopped(SootlineError):
    pass


class Tasks:
    def __init__(self) -> None:
        self._pool, self._is_closing = ThreadPoolExecutor(_AT_ONCE, "task"), False
        self._tasks: dict[str, Task] = {}

    def start(self, title: str, author: str, work: Callable[[], Outcome], *, makes_run: bool = False) -> Task:
        task = Task(secrets.token_hex(8), title, author, makes_run=makes_run)
        for old in [old for old in self.recent() if old.state in ("done", "failed")][_KEPT:]:
            self._tasks.pop(old.id, None)
        self._tasks[task.id] = task
        self._pool.submit(self._carry_out, task, work)
        return task

    def recent(self) -> list[Task]:
        return list(self._tasks.values())[::-1]

    def named(self, id: str) -> Task:
        if id not in self._tasks:
            template = "There is no such task. The server forgets them when it restarts, but keeps what they stored."
            raise NotFound(Message("no-such-task", template))
        return self._tasks[id]

    def close(self) -> None:
        """Drop the waiting tasks, and stop the running ones at their next step, with nothing half stored."""
        self._is_closing = True
        self._pool.shutdown(cancel_futures=True)

    def _carry_out(self, task: Task, work: Callable[[], Outcome]) -> None:
        def listen(step: str, done: int, total: int) -> None:
            if self._is_closing and done < total:
                raise _Stopped(Message("server-stopped", "The server was stopped."))
            task.step, task.share = (step, done / total) if done < total else ("", None)

        task.state = "running"
        try:
            with reported_to(listen):
                task.outcome = work()
        except SootlineError as error:
            task.error = error.message
        except OSError as error:
            task.error = Message("task-system-error", "{cause}", cause=str(error))
        except MemoryError:
            template = "The server ran out of memory. Select fewer events, or a coarser grid."
            task.error = Message("server-out-of-memory", template)
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed", task.title)
            template = "A fault in Sootline itself ({kind}); the server's log has the details."
            task.error = Message("task-crashed", template, kind=type(error).__name__)
        task.state = "done" if task.error is None else "failed"
