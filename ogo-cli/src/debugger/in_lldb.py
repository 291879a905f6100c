"""The `ogo` command of lldb."""

import os
import signal
from typing import Dict, Optional

import lldb
from bridge import GENERAL_REGISTERS, HELP, NO_PROGRAM, REMOTE, RUNNING, VECTOR_REGISTERS, Bridge, Message, literal


def describe_stop(context: lldb.SBExecutionContext) -> Message:
    process = context.GetProcess()
    if not process.IsValid() or not process.is_alive:
        return {"nothing": NO_PROGRAM}
    if not process.is_stopped:
        return {"nothing": RUNNING}
    thread, target = context.GetThread(), context.GetTarget()
    newer = [thread.GetFrameAtIndex(index) for index in range(context.GetFrame().GetFrameID())]
    index = hidden_calls(thread.GetFrameAtIndex(0)) + sum(not frame.IsArtificial() for frame in newer)
    selected = {"thread": thread.GetThreadID(), "frame": index}
    if process.GetPluginName() == "elf-core":
        path = core_path(process)
        if path is None:
            return {"nothing": "this lldb does not say which core it loaded: add --core FILE to the command"}
        return {"core": {"path": path, "executable": target.GetExecutable().fullpath, **selected}}
    if not is_traced_here(process.GetProcessID()):
        return {"nothing": REMOTE}
    threads = [{"id": t.GetThreadID(), "signal": stop_signal(t), "registers": registers(t)} for t in process]
    return {"process": {"pid": process.GetProcessID(), "threads": threads, **selected}}


def hidden_calls(newest: lldb.SBFrame) -> int:
    """The inlined calls that start at the program counter, which lldb shows only once they are stepped into."""
    return max(0, inline_depth(newest.GetPCAddress().GetBlock()) - inline_depth(newest.GetBlock()))


def inline_depth(block: lldb.SBBlock) -> int:
    return block.IsInlined() + inline_depth(block.GetParent()) if block.IsValid() else 0


def is_traced_here(pid: int) -> bool:
    """A remote process's id may be that of another process on this machine."""
    try:
        with open(f"/proc/{pid}/status", errors="replace") as status:
            return "TracerPid:\t0\n" not in status.read()
    except OSError:
        return False


def core_path(process: lldb.SBProcess) -> Optional[str]:
    if hasattr(process, "GetCoreFile"):
        return process.GetCoreFile().fullpath
    # An older lldb shows its core only by having mapped it.
    with open("/proc/self/maps", errors="surrogateescape") as maps:
        files = {line[line.index("/") :].rstrip("\n") for line in maps if "/" in line}
    cores = [file for file in files if is_core(file)]
    return cores[0] if len(cores) == 1 else None


def is_core(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        header = file.read(18)
    return header[:4] == b"\x7fELF" and header[16:] == b"\x04\x00"


def integer(value: lldb.SBValue, signed: bool = False) -> Optional[int]:
    error = lldb.SBError()
    data = value.GetData().ReadRawData(error, 0, value.GetByteSize()) if value.GetByteSize() else None
    return int.from_bytes(data, "little", signed=signed) if data and error.Success() else None


def registers(thread: lldb.SBThread) -> Dict[str, int]:
    frame = thread.GetFrameAtIndex(0)
    values = {name: integer(frame.FindRegister(name)) for name in GENERAL_REGISTERS + VECTOR_REGISTERS}
    return {name: value for name, value in values.items() if value is not None}


def stop_signal(thread: lldb.SBThread) -> Optional[int]:
    """The signal that stopped a thread, unless the debugger sent it."""
    number = thread.GetStopReasonDataAtIndex(0) if thread.GetStopReason() == lldb.eStopReasonSignal else None
    return None if number in (signal.SIGTRAP, signal.SIGSTOP) else number


def evaluate(frame: lldb.SBFrame, expression: str) -> Message:
    value = frame.GetValueForVariablePath(expression)
    if not value.IsValid() or value.GetError().Fail():
        value = frame.EvaluateExpression(expression)
    if not value.IsValid() or value.GetError().Fail():
        return {"error": (value.GetError().GetCString() or "it has no value").strip()}
    kind, places = value.GetType().GetCanonicalType(), []
    if kind.IsPointerType():
        if value.GetValueAsUnsigned():
            places.append((value.GetValueAsUnsigned(), kind.GetPointeeType().GetName()))
    elif value.GetLoadAddress() != lldb.LLDB_INVALID_ADDRESS:
        places.append((value.GetLoadAddress(), kind.GetName()))
    return {"places": places, "literal": scalar(value, kind)}


def scalar(value: lldb.SBValue, kind: lldb.SBType) -> Optional[str]:
    flags, basic = kind.GetTypeFlags(), kind.GetBasicType()
    if kind.GetTypeClass() == lldb.eTypeClassEnumeration:
        return literal(value.GetValue().rpartition("::")[2])
    if basic == lldb.eBasicTypeBool:
        return literal(bool(integer(value)))
    if basic == lldb.eBasicTypeChar32:
        return literal(chr(integer(value)))
    if basic in (lldb.eBasicTypeFloat, lldb.eBasicTypeDouble):
        data = value.GetData()
        return literal(data.float[0] if basic == lldb.eBasicTypeFloat else data.double[0])
    if flags & lldb.eTypeIsInteger:
        return literal(integer(value, signed=bool(flags & lldb.eTypeIsSigned)))
    return None


def install(bridge: Bridge) -> None:
    def ogo(
        debugger: lldb.SBDebugger,
        line: str,
        context: lldb.SBExecutionContext,
        result: lldb.SBCommandReturnObject,
        _globals: dict,
    ) -> None:
        process, frame = context.GetProcess(), context.GetFrame()
        stop = (process.GetUniqueID(), process.GetState(), process.GetStopID(True))
        key = (*stop, context.GetThread().GetThreadID(), frame.GetFrameID())
        columns = debugger.GetTerminalWidth() if os.isatty(1) else None
        bridge.run(line, columns, key, lambda: describe_stop(context), lambda text: evaluate(frame, text), result.write)

    ogo.__doc__ = HELP
    # lldb looks a command's function up by name, among the modules that its own interpreter has imported.
    lldb.ogo_command = ogo
    lldb.debugger.HandleCommand("command script add -f lldb.ogo_command ogo")
