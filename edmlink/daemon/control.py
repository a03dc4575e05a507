"""The channel between a recording and `ctl`: JSON over a local socket or named pipe.

Both ends find it from the session's path. A key that only the owner can read guards it.
"""

import hashlib
import json
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener, answer_challenge, deliver_challenge
from pathlib import Path
from threading import Event, Thread
from typing import Any, TypeAlias

from drivers.system import free_address, local_address, private_folder
from edmlink.messages import UserError

Message: TypeAlias = dict[str, Any]

_MAX_REQUEST_BYTES = 65536
_FAREWELL_S = 5
_BROKEN = (OSError, EOFError, AuthenticationError)


def _name(session: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.normcase(session.resolve()))).hexdigest()[:24]


def _private_file(session: Path, suffix: str) -> Path:
    return private_folder() / f"{_name(session)}.{suffix}"


class NotRunning(UserError):
    """Nobody is recording the session."""


def log_file(session: Path) -> Path:
    """Where a detached recording of this session prints."""
    return _private_file(session, "log")


def ask(session: Path, request: Message) -> Message:
    """Send one request to the recording of `session`, and wait for its reply."""
    try:
        key = _private_file(session, "key").read_bytes()
        connection = Client(local_address(_name(session)), authkey=key)
    except _BROKEN:
        raise NotRunning(
            f"{session}: no recording of this session is running. "
            f"Start one with: edmlink record JOB.toml {session}"
        ) from None
    try:
        with connection:
            connection.send_bytes(json.dumps(request).encode())
            reply: Message = json.loads(connection.recv_bytes())
    except _BROKEN:
        raise NotRunning(
            f"{session}: the recording ended before it answered. Start it again to resume."
        ) from None
    if "error" in reply:
        raise UserError(reply["error"])
    return reply


@contextmanager
def claimed(session: Path) -> Iterator[None]:
    """Be the only recording of this session. The system frees the claim of a killed process."""
    from filelock import FileLock, Timeout

    try:
        held = FileLock(_private_file(session, "lock")).acquire(timeout=1)
    except Timeout:
        raise UserError(
            f"{session}: this session is being recorded already. "
            f"End that with: edmlink ctl {session} stop"
        ) from None
    with held:
        yield


class Server:
    """Answers each request in its own thread. Create it only while the session is `claimed`."""

    def __init__(self, session: Path, answer: Callable[[Message], Message]) -> None:
        self._answer = answer
        self._key = secrets.token_bytes(32)
        self._key_file = _private_file(session, "key")
        self._key_file.write_bytes(self._key)
        free_address(_name(session))
        self._listener = Listener(local_address(_name(session)), backlog=16)
        self._closing = Event()
        self._clients: list[Thread] = []
        self._acceptor = Thread(target=self._accept, name="control", daemon=True)
        self._acceptor.start()

    def close(self) -> None:
        """Let the replies that are under way go out."""
        self._closing.set()
        with suppress(OSError):
            Client(self._listener.address).close()  # wakes the acceptor
        self._acceptor.join(_FAREWELL_S)
        self._listener.close()
        for client in self._clients:
            client.join(_FAREWELL_S)
        self._key_file.unlink(missing_ok=True)

    def _accept(self) -> None:
        while not self._closing.is_set():
            with suppress(OSError):
                client = Thread(target=self._serve, args=(self._listener.accept(),), daemon=True)
                client.start()
                self._clients = [*filter(Thread.is_alive, self._clients), client]

    def _serve(self, connection: Any) -> None:
        # The handshake is here, not in accept(), so that a stalled client holds up no other.
        with suppress(*_BROKEN), connection:
            deliver_challenge(connection, self._key)
            answer_challenge(connection, self._key)
            try:
                reply = self._answer(json.loads(connection.recv_bytes(_MAX_REQUEST_BYTES)))
            except UserError as error:
                reply = {"error": str(error)}
            connection.send_bytes(json.dumps(reply).encode())
