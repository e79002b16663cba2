"""python -m tests.processors record|avx2|plain FILE: all kernels, for the processor numba has."""

import contextlib
import gc
import itertools
import re
import sys

import llvmlite.binding as llvm
import numpy as np

import nlsw
from nlsw.solver.kernels import Kernel
from nlsw.solver.registry import BUILT_IN
from tests.support import paper_problem

ARM = {"arm64-apple-macosx14.0.0": "apple-m1", "aarch64-unknown-linux-gnu": "generic"}


def solutions():
    """Of every method, on each kind of grid and equation that it takes."""
    plane = nlsw.Problem([(0, "2pi")] * 2, "cos(x) + sin(y)", "sin(x + y)")
    walls = nlsw.Problem([(0, "pi")], "sin(x)", "sin(2x)", boundary="dirichlet")
    problems = [(paper_problem(), 64), (paper_problem(p=2), 12), (walls, 16), (plane, 256)]
    problems.append((paper_problem(), 14))  # the library path
    for options in {"equation": "nls"}, {"equation": "klein-gordon", "potential": "sin(x)^2"}:
        problems += [(nlsw.Problem([(0, "2pi")], "cos(x)", **options), m) for m in (64, 12, 14)]
    found = {}
    for method, (number, (problem, m)) in itertools.product(BUILT_IN, enumerate(problems)):
        with contextlib.suppress(nlsw.InputError):
            run = {"eps": 0.7, "M": m, "tau": 0.01, "t_end": 0.1, "method": method, "threads": 2}
            found[f"{method} {number}"] = nlsw.solve(problem, **run).psi.values
    assert {name.split()[0] for name in found} == set(BUILT_IN)
    return found


def kernels():
    found = [item.compiled for item in gc.get_objects() if isinstance(item, Kernel)]
    assert found
    assert all(kernel.signatures for kernel in found), "a kernel was never run"
    return found


def arm_assembly(code, triple, processor):
    """From numba's code for a processor without extensions, where it has nothing of x86's."""
    assert "llvm.x86" not in code
    assert " asm " not in code
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu=processor)
    module = llvm.parse_assembly(code)
    module.triple, module.data_layout = triple, str(machine.target_data)
    module.verify()
    return machine.emit_assembly(module)


def main(job, file):
    found = solutions()
    if job == "record":
        return np.savez(file, **found)
    for name, expected in np.load(file).items():
        assert abs(found[name] - expected).max() <= 1e-12 * abs(expected).max(), name
    assembly = "".join(text for kernel in kernels() for text in kernel.inspect_asm().values())
    assert set(re.findall(r"%([yz])mm", assembly)) == ({"y"} if job == "avx2" else set())
    if job == "plain":
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        codes = [code for kernel in kernels() for code in kernel.inspect_llvm().values()]
        for triple, processor in ARM.items():
            assert "fmla" in "".join(arm_assembly(code, triple, processor) for code in codes)
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
