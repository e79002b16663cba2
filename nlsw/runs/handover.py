"""Passes a step from the process that a rule starts to one that stands by, and its outcome back.

The rule's process sends the step's arguments, and then a byte for each signal that it gets. The
other answers with one byte when it takes the step, and another for the exit status.
"""

import contextlib
import os
import select
import signal
import socket
import sys

ADDRESS = "NLSW_STANDBY"
"""In the environment: Snakemake's process number, and the folder with a socket for each step."""
STOPPING = (signal.SIGINT, signal.SIGTERM)
_SEPARATOR, _END = b"\0", b"\0\0"


def hand_over(words: list[str]) -> int | None:
    """The step's exit status, or None if this process must run it itself."""
    owner, _, folder = os.environ.get(ADDRESS, "").partition(" ")
    # A cluster job inherits the variable too, and must work where it was sent.
    if owner != str(os.getppid()):
        return None
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(f"{folder}/{words[0]}")
            if not line.recv(1):
                return None
            line.sendall(_SEPARATOR.join(map(os.fsencode, [os.getcwd(), *words])) + _END)  # noqa: PTH109
        except OSError:
            return None
        return _await_status(line, words[0])


def _await_status(line: socket.socket, step: str) -> int:
    stops = []

    def forward(number: int, frame: object) -> None:
        stops.append(number)
        with contextlib.suppress(OSError):
            line.send(bytes([number]))

    for number in STOPPING:
        signal.signal(number, forward)
    with contextlib.suppress(OSError):
        if status := line.recv(1):
            return status[0]
    if not stops:
        print(
            f"Error: the process of the step `{step}` was killed, perhaps for lack of memory. "
            "Finished work is kept, and the same command resumes.",
            file=sys.stderr,
        )
    return 130 if stops else 1


def take_over(listener: socket.socket, lifeline: int) -> tuple[socket.socket, list[str]] | None:
    """The line to a rule's process, and its folder and arguments. None once `lifeline` closes."""
    with listener:
        if lifeline in select.select([listener.fileno(), lifeline], [], [])[0]:
            return None
        line = listener.accept()[0]
    request = b""
    with contextlib.suppress(OSError):
        line.send(b"!")
        # Byte by byte, as a signal may follow.
        while not request.endswith(_END) and (byte := line.recv(1)):
            request += byte
    if not request.endswith(_END):
        return None
    return line, list(map(os.fsdecode, request.removesuffix(_END).split(_SEPARATOR)))


def relay_signals(line: socket.socket, lifeline: int) -> None:
    """Raises here what the rule's process is sent, and SIGTERM if it or Snakemake dies."""
    with contextlib.suppress(OSError):
        while lifeline not in select.select([line.fileno(), lifeline], [], [])[0]:
            if not (number := line.recv(1)):
                break
            os.kill(os.getpid(), number[0])
    os.kill(os.getpid(), signal.SIGTERM)
