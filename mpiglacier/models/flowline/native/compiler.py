"""The program that compiles the kernels, and prints their machine code as an object file.

Numba only translates them here. Left to itself, it would optimise each kernel afresh with all that
it calls. LLVM optimises them once instead, as a whole.
"""

import ctypes
import gc
import sys

import llvmlite.binding as llvm
import numba

from mpiglacier.kernels.compiled import OPTIONS

from ..ice import stepping
from ..ice.state import Ice, Request
from .machine_code import ENTRY, MARK, this_processor
from .unpacking import Packed

NO_EXCEPTIONS = """
declare void @llvm.trap()
define void @numba_gil_ensure(i32* %state) {
    call void @llvm.trap()
    unreachable
}
"""
"""No kernel raises. This replaces the first step in reporting it, which drops all later ones."""


def optimised_module() -> llvm.ModuleRef:
    entry = numba.cfunc(numba.void(Packed(Ice), Packed(Request)), **OPTIONS)(stepping.advance)
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.link_in(llvm.parse_assembly(NO_EXCEPTIONS))
    module.get_function(entry.native_name).name = ENTRY
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    # A load that is carried over from a loop's last turn keeps that loop from vectorising.
    llvm.set_option("", "-enable-load-pre=false")
    # The loops are short, so any unrolling leaves much of each to a slow remainder.
    llvm.set_option("", "-unroll-runtime=false")
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_interleaving = False
    passes = llvm.create_pass_builder(this_processor(), tuning)
    passes.getModulePassManager().run(module, passes)
    return module


def main() -> None:
    gc.disable()
    module, libraries = optimised_module(), ctypes.CDLL(None)
    for function in module.functions:
        if function.is_declaration and not function.name.startswith("llvm."):
            libraries[function.name]  # This raises if it is one of Numba's, which a run lacks.
    sys.stdout.flush()
    sys.stdout.buffer.write(MARK + f"{numba.__version__}\n".encode())
    sys.stdout.buffer.write(this_processor().emit_object(module))


if __name__ == "__main__":
    main()
