"""The code that Windows and macOS would get: what it asks of the system, and its values where it can be run here."""

import ctypes
import platform
import re
import struct
import sys

import llvmlite.binding as llvm
import numpy as np
import pytensor.tensor as pt
import pytest

import yearclass as yc
from yearclass.inference import backends
from yearclass.inference.warp import Warp
from yearclass.model.centring import Centring
from yearclass.native import machine
from yearclass.native.emit import emit
from yearclass.native.function import NativeFunction
from yearclass.native.lower import lower
from yearclass.native.operations import C_LIBRARY

WINDOWS, MAC_INTEL, MAC_ARM = "x86_64-pc-windows-msvc-elf", "x86_64-apple-darwin", "arm64-apple-darwin"
# What the system has beside the functions that we point LLVM at: from ntdll, and from libSystem.
OF_THE_SYSTEM = {
    WINDOWS: {"__chkstk"},
    MAC_INTEL: {"__bzero", "memset_pattern16"},
    MAC_ARM: {"bzero", "memset_pattern16"},
}


def carpenter():
    problem = yc.load("carpenter")._problem
    graph = backends._log_density(problem)
    size = problem.space.size
    data = [np.array(0.0), *Warp.none(size), *Centring.none(size), *problem.data.values()]
    return graph.inputs, graph.output, data, problem.space.start


def every_function():
    """With pairs that LLVM likes to merge, or to swap for another function."""
    x = pt.tensor(shape=(300,))
    terms = [pt.sin(x) * pt.cos(x), 10**x, 2**x, pt.floor(x), pt.gammaln(x), pt.erf(x), pt.erfc(x), pt.tanh(x)]
    terms += [pt.expm1(x), pt.log1p(x), pt.log(x), pt.sqrt(x), x.astype("int32"), pt.ones(300)[:9].inc(x[:9])]
    return [x], pt.add(*terms).sum(), [], np.linspace(0.1, 2, 300)


@pytest.fixture(scope="module", params=[carpenter, every_function])
def case(request):
    inputs, output, data, point = request.param()
    here = NativeFunction(inputs, output).bind(data)(point)
    return emit(lower(inputs, output), lanes=4), data, point, here


def compiled_for(triple, text):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(triple).create_target_machine(opt=1, codemodel="jitdefault", jit=True)
    return machine.compile_object(text, target)


def undefined_symbols(code):
    def text(start):
        return code[start : code.index(0, start)].decode()

    if code.startswith(b"\x7fELF"):
        (first,), (count,) = struct.unpack_from("<Q", code, 0x28), struct.unpack_from("<H", code, 0x3C)
        sections = [struct.unpack_from("<IIQQQQI", code, first + 64 * number) for number in range(count)]
        *_, start, size, link = next(section for section in sections if section[1] == 2)
        symbols = [struct.unpack_from("<IBBH", code, at) for at in range(start, start + size, 24)]
        return {text(sections[link][4] + name) for name, _, _, section in symbols if name and not section}
    at = 32  # of Mach-O's load commands
    while struct.unpack_from("<I", code, at)[0] != 2:
        at += struct.unpack_from("<I", code, at + 4)[0]
    start, count, strings = struct.unpack_from("<III", code, at + 8)
    symbols = [struct.unpack_from("<IB", code, start + 16 * number) for number in range(count)]
    return {text(strings + name).removeprefix("_") for name, kind in symbols if not kind & 0x0E}


@pytest.mark.parametrize("triple", OF_THE_SYSTEM)
def test_the_code_calls_only_what_that_system_has(case, triple):
    called = undefined_symbols(compiled_for(triple, case[0].text))
    assert {"log", "memcpy"} & called
    assert called - set(machine.LINKED) <= OF_THE_SYSTEM[triple]


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="it runs x86-64 code on Linux")
def test_the_code_for_windows_gives_the_same_numbers(case):
    """Through adapters between the two systems' ways to pass arguments."""
    source, data, point, here = case
    signatures = {name: ("double", ["double"] * count) for name, count in C_LIBRARY.items()}
    signatures |= {"memcpy": ("ptr", ["ptr", "ptr", "i64"]), "memset": ("ptr", ["ptr", "i32", "i64"])}
    signatures["memmove"] = signatures["memcpy"]

    def adapter(name, result, types, outer, inner):
        listed = ", ".join(f"{kind} %a{number}" for number, kind in enumerate(types))
        call = f"call {inner} {result} %function({listed})"
        ending = f"{call}\nret void" if result == "void" else f"%result = {call}\nret {result} %result"
        return f"define {outer} {result} @to.{name}({listed}) {{\n%function = load ptr, ptr @at.{name}\n{ending}\n}}"

    ours = {"setup": ("void", ["ptr"]), "evaluate": ("double", ["ptr"] * 3)}
    lines = [f"@at.{name} = global ptr null" for name in (*signatures, *ours)]
    lines += [adapter(name, *signature, "win64cc", "") for name, signature in signatures.items()]
    lines += [adapter(name, *signature, "", "win64cc") for name, signature in ours.items()]
    adapters = machine.Library("\n".join([*lines, "define void @to.__chkstk() {\nret void\n}"]))

    def point_at(name, address):
        ctypes.c_uint64.from_address(adapters._engine.get_global_value_address(f"at.{name}")).value = address

    # Renamed in the object file, since a symbol that is given to LLVM stays for every later compilation.
    code = compiled_for(WINDOWS, source.text)
    for name in undefined_symbols(code):
        llvm.add_symbol(name.upper(), adapters.address(f"to.{name}"))
    for name in signatures:
        point_at(name, llvm.address_of_symbol(name))
    code = with_capitals(code, undefined_symbols(code))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine._target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    for name in ours:
        point_at(name, engine.get_function_address(name))
    memory, gradient = source.memory.copy(), np.zeros_like(point)
    for place, values in zip(source.inputs, data, strict=True):
        memory[place] = np.ravel(values)
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(adapters.address("to.setup"))(memory.ctypes.data)
    evaluate = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * 3)(adapters.address("to.evaluate"))
    assert evaluate(memory.ctypes.data, point.ctypes.data, gradient.ctypes.data) == pytest.approx(here[0], rel=1e-11)
    np.testing.assert_allclose(gradient, here[1], rtol=1e-7, atol=1e-9)


def with_capitals(code, names):
    return re.sub(rb"(?:%b)(?=\0)" % "|".join(names).encode(), lambda found: found[0].upper(), code)
