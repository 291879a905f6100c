"""What the scripts for gdb and lldb share: one ogo process for each stop, and the talk with it."""

import json
import math
import os
import secrets
import select
import subprocess
from typing import Any, Callable, Dict, Iterator, List, Optional, Union

Message = Dict[str, Any]

GENERAL_REGISTERS = "rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip fs_base".split()
VECTOR_REGISTERS = [f"xmm{number}" for number in range(16)]
NO_PROGRAM = "no program is stopped here: run to a breakpoint, attach, or load a core"
REMOTE = "ogo reads only processes on this machine: dump a core, and load that"
RUNNING = "a thread is running: interrupt all of them first"
ERROR = 2

HELP = """Query the program's heap in Cypher.

  ogo MATCH (n:Node) RETURN n             a query, without quotes
  ogo MATCH (n) WHERE n = $tree RETURN n  $name and $`a.b` are the debugger's expressions
  ogo --root a.b MATCH ...                only what an expression reaches
  ogo why EXPRESSION                      what keeps a value alive
  ogo print EXPRESSION                    a value, with its nested fields
  ogo top | leaks | tasks | check FILE | snapshot -o FILE
  ogo help COMMAND"""


def literal(value: Union[bool, int, float, str]) -> str:
    """A scalar in Cypher."""
    if isinstance(value, float):
        return repr(value).replace("e+", "e") if math.isfinite(value) else f"toFloat('{json.dumps(value)}')"
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        return f"ogo.int('{value}')"
    return json.dumps(value, ensure_ascii=False)


def open_memory(stop: Message) -> List[int]:
    """The process's memory, for ogo to inherit: under Yama the debugger may open it, and its child may not."""
    try:
        return [os.open(f"/proc/{stop['process']['pid']}/mem", os.O_RDONLY)]
    except (KeyError, OSError):
        return []


class Bridge:
    """Runs commands in an ogo process that lives, and keeps its graph, until the stop changes."""

    def __init__(self, ogo: str) -> None:
        self.ogo = ogo
        self.marker = secrets.token_hex(16)
        self.child: Optional[subprocess.Popen] = None
        self.key: object = None

    def forget(self, *_event: object) -> None:
        child, self.child = self.child, None
        if child:
            with child:
                child.kill()

    def run(
        self,
        line: str,
        columns: Optional[int],
        key: object,
        describe_stop: Callable[[], Message],
        evaluate: Callable[[str], Message],
        write: Callable[[str], object],
    ) -> int:
        """Run one command and return its exit code. The graph is reused while `key` stays the same."""
        try:
            if self.child is None or self.child.poll() is not None or key != self.key:
                self.start(describe_stop())
                self.key = key
            self.send({"line": line, "folder": os.getcwd(), "columns": columns})
            for text in self.lines():
                output, marker, rest = text.partition(self.marker)
                write(output)
                if marker:
                    message = json.loads(rest)
                    if "exit" in message:
                        return message["exit"]
                    self.send(evaluate(message["evaluate"]))
            write("error: ogo ended unexpectedly\n")
        except OSError as error:
            write(f"error: cannot run {self.ogo}: {error}\n")
        except BaseException:
            # After Ctrl-C the rest of this command's output would pass for the next one's.
            self.forget()
            raise
        self.forget()
        return ERROR

    def start(self, stop: Message) -> None:
        self.forget()
        memory = open_memory(stop)
        try:
            self.child = subprocess.Popen(
                [self.ogo, "debugger"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                bufsize=0,
                pass_fds=memory,
                start_new_session=True,  # Ctrl-C meant for the program must not reach it.
            )
        finally:
            for descriptor in memory:
                os.close(descriptor)
        self.send({"marker": self.marker, "stop": stop})

    def send(self, message: Message) -> None:
        unsent = json.dumps(message).encode() + b"\n"
        while unsent:
            unsent = unsent[self.child.stdin.write(unsent) :]

    def lines(self) -> Iterator[str]:
        output, pending = self.child.stdout, bytearray()
        while True:
            # A debugger can interrupt Python only between its steps, so no step may wait for long.
            if not select.select([output], [], [], 0.1)[0]:
                continue
            chunk = output.read(1 << 16)
            if not chunk:
                return
            *ends, rest = chunk.split(b"\n")
            for end in ends:
                yield (pending + end).decode(errors="replace") + "\n"
                pending.clear()
            pending += rest
