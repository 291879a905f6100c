"""The `ogo` command of gdb."""

import re
import signal
from typing import Dict, Optional

import gdb
from bridge import GENERAL_REGISTERS, HELP, NO_PROGRAM, REMOTE, RUNNING, VECTOR_REGISTERS, Bridge, Message, literal


def selection() -> Optional[tuple]:
    """The selected thread's kernel id, and its selected frame, counting the frames as ogo does."""
    thread = gdb.selected_thread()
    if thread is None or not thread.is_stopped():
        return None
    frame, index = gdb.selected_frame().newer(), hidden_calls()
    while frame is not None:
        index += frame.type() != gdb.TAILCALL_FRAME
        frame = frame.newer()
    return thread.ptid[1] or thread.ptid[0], index


def hidden_calls() -> int:
    """The inlined calls that start at the program counter, which gdb shows only once they are stepped into."""
    frame = gdb.newest_frame()
    try:
        return inline_depth(gdb.block_for_pc(frame.pc())) - inline_depth(frame.block())
    except RuntimeError:
        return 0  # The code has no debug info.


def inline_depth(block: Optional[gdb.Block]) -> int:
    return 0 if block is None else (block.function is not None) + inline_depth(block.superblock)


def describe_stop() -> Message:
    inferior = gdb.selected_inferior()
    if not inferior.pid:
        return {"nothing": NO_PROGRAM}
    if any(thread.is_running() for thread in inferior.threads()):
        return {"nothing": RUNNING}
    thread, frame = selection()
    selected = {"thread": thread, "frame": frame}
    targets = gdb.execute("info target", to_string=True)
    core = re.search(r"^Local core dump file:\s+`(.*)',\s+file type", targets, re.MULTILINE)
    if core:
        return {"core": {"path": core[1], "executable": inferior.progspace.filename, **selected}}
    if not re.search(r"^Native process:", targets, re.MULTILINE):
        return {"nothing": REMOTE}
    return {"process": {"pid": inferior.pid, "threads": describe_threads(inferior), **selected}}


def describe_threads(inferior: gdb.Inferior) -> list:
    selected_thread, selected_frame = gdb.selected_thread(), gdb.selected_frame()
    threads = []
    try:
        for thread in inferior.threads():
            if not thread.is_exited():
                thread.switch()
                threads.append({"id": thread.ptid[1], "signal": stop_signal(), "registers": registers()})
    finally:
        selected_thread.switch()
        selected_frame.select()
    return threads


def registers() -> Dict[str, int]:
    frame, values = gdb.newest_frame(), {}
    for name in GENERAL_REGISTERS + VECTOR_REGISTERS:
        try:
            value = frame.read_register(name)
            if name in VECTOR_REGISTERS:
                values[name] = int(value["v2_int64"][0]) % 2**64 | int(value["v2_int64"][1]) % 2**64 << 64
            else:
                values[name] = int(value) % 2**64
        except (gdb.error, ValueError):
            continue
    return values


def stop_signal() -> Optional[int]:
    """The signal that stopped the selected thread, unless the debugger sent it."""
    try:
        number = int(gdb.convenience_variable("_siginfo")["si_signo"])
    except (gdb.error, TypeError):
        return None
    return None if number in (0, signal.SIGTRAP, signal.SIGSTOP) else number


def evaluate(expression: str) -> Message:
    try:
        value = gdb.parse_and_eval(expression)
        if value.is_optimized_out:
            return {"error": "it is optimised out"}
        kind, places = value.type.strip_typedefs(), []
        if value.address is not None and value.type.name:
            places.append((int(value.address), value.type.name))
        if kind.code == gdb.TYPE_CODE_PTR and int(value) and kind.target().name:
            places.append((int(value), kind.target().name))
        return {"places": places, "literal": scalar(value, kind)}
    except (gdb.error, RuntimeError, ValueError) as error:
        return {"error": str(error)}


def scalar(value: gdb.Value, kind: gdb.Type) -> Optional[str]:
    if kind.code == gdb.TYPE_CODE_BOOL:
        return literal(bool(value))
    if kind.code == gdb.TYPE_CODE_CHAR:
        return literal(chr(int(value)))
    if kind.code == gdb.TYPE_CODE_INT:
        return literal(int(value.format_string(format="d" if kind.name.startswith("i") else "u")))
    if kind.code == gdb.TYPE_CODE_FLT:
        return literal(float(value))
    if kind.code == gdb.TYPE_CODE_ENUM:
        return literal(str(value).rpartition("::")[2])
    if kind.name == "&str":
        return literal(value["data_ptr"].string("utf-8", "replace", int(value["length"])))
    return None


def write(text: str) -> None:
    """Under a locale such as C, gdb refuses all but ASCII."""
    try:
        gdb.write(text)
    except UnicodeError:
        gdb.write(text.replace("─", "-").replace("…", "~").encode("ascii", "backslashreplace").decode())


def is_driven_by_mi() -> bool:
    """Whether gdb was started with the machine interface, which its Python API does not tell."""
    with open("/proc/self/cmdline", errors="replace") as file:
        options = re.split(r"\0--?args\0", file.read())[0]
    return re.search(r"\0--?(i|int\w*|ui)[=\0]mi", options) is not None


class Ogo(gdb.Command):
    __doc__ = HELP

    def __init__(self, bridge: Bridge) -> None:
        super().__init__("ogo", gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)
        self.bridge = bridge
        self.error = ""

    def invoke(self, line: str, _from_tty: bool) -> None:
        self.dont_repeat()
        inferior = gdb.selected_inferior()
        key = (inferior.num, inferior.pid, selection())
        status = self.bridge.run(line, gdb.parameter("width"), key, describe_stop, evaluate, self.write)
        gdb.set_convenience_variable("ogo_status", status)
        error, self.error = self.error, ""
        # At the prompt an error would also end a script, which may want to test `$ogo_status`.
        if status == 2 and is_driven_by_mi():
            raise gdb.GdbError((error.strip() or "ogo failed").encode("ascii", "backslashreplace").decode())

    def write(self, text: str) -> None:
        """Show output, and keep the last error's message."""
        if text.startswith("error: "):
            self.error = text[len("error: ") :]
        write(text)


def install(bridge: Bridge) -> None:
    for event in ("cont", "exited", "memory_changed", "register_changed", "new_objfile", "clear_objfiles"):
        getattr(gdb.events, event).connect(bridge.forget)
    Ogo(bridge)
