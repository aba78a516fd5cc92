"""Compiles LLVM text for this processor and loads it, through a disk cache that can only save time."""

import contextlib
import ctypes
import ctypes.util
import functools
import hashlib
import os
import sys
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import platformdirs

from yearclass.errors import InputError
from yearclass.files import atomic
from yearclass.native.operations import C_LIBRARY

LINKED = (*C_LIBRARY, "memcpy", "memmove", "memset")  # LLVM turns plain loops into calls to the last three
_KEPT = 500  # cache entries, of about 100 kB each


class Library:
    """Loaded machine code. Its addresses hold for as long as this object lives."""

    def __init__(self, text: str) -> None:
        if reason := why_unavailable():
            raise NotImplementedError(reason)
        machine = _target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        identity = "\n".join([text, llvmlite.__version__, llvm.get_process_triple(), *_processor()])
        path = cache_folder() / f"{hashlib.sha256(identity.encode()).hexdigest()}.o"
        code = _read(path)
        self.from_cache = code is not None
        if code is None:
            code = compile_object(text, machine)
            _write(path, code)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)


def cache_folder() -> Path:
    return Path(os.environ.get("YEARCLASS_CACHE") or platformdirs.user_cache_dir("yearclass"))


def allows_executable_memory() -> bool:
    """Some hardened systems do not, and kill a process that tries to run code of its own making."""
    try:
        llvm.check_jit_execution()
    except OSError:
        return False
    return True


def why_unavailable() -> str | None:
    if not allows_executable_memory():
        return "this system forbids executable memory"
    return None if _set_up() else "it cannot find this system's maths library"


@functools.cache
def _set_up() -> bool:
    """Start LLVM, and point it at the functions that our code calls. False if one is not to be found."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    if not hasattr(library, "erfc"):
        library = ctypes.CDLL(ctypes.util.find_library("m"))
    if not all(hasattr(library, name) for name in LINKED):
        return False
    for name in LINKED:
        llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    return True


def _processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@functools.cache
def lanes() -> int:
    """How many floats to take at a time on this processor."""
    features = _processor()[1].split(",")
    return 8 if "+avx512f" in features else 4


def _target_machine() -> Any:
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=1, codemodel="jitdefault", jit=True)


def compile_object(text: str, machine: Any) -> bytes:
    module = llvm.parse_assembly(text)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    return machine.emit_object(module)


def _seal(path: Path, code: bytes) -> bytes:
    """Ties the code to its name, so that neither damage nor a swapped file goes unseen."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if stored[:32] == _seal(path, stored[32:]) else None


def _write(path: Path, code: bytes) -> None:
    with contextlib.suppress(OSError, InputError):
        with atomic(path) as scratch:
            scratch.write_bytes(_seal(path, code) + code)
        ours = path.parent.glob("[0-9a-f]" * 64 + ".o")
        for old in sorted(ours, key=lambda entry: entry.stat().st_mtime)[:-_KEPT]:
            old.unlink()
