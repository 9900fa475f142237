"""Compiles a program for this processor with Numba's LLVM, and keeps the machine code between processes."""

import contextlib
import hashlib
import logging
import os
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding as llvm
from platformdirs import user_cache_path

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_DIGEST_BYTES = hashlib.sha256().digest_size


class Kernels(NamedTuple):
    """Addresses of the compiled functions."""

    prepare: int
    mix: int
    step: int
    stock: int
    linearise: int
    observe: int


# An execution engine owns its machine code, so it is kept for the life of the process.
_loaded: dict[str, tuple[Kernels, Any]] = {}


def load(program: str, description: str) -> Kernels:
    with _lock:
        machine, identity = target_machine()
        key = hashlib.sha256((identity + program).encode()).hexdigest()
        if key not in _loaded:
            path = _cache_folder() / f"{key}.bin"
            code = _read_cached(path)
            if code is None:
                _log.info("Compiling %s for this processor; later runs reuse the result.", description)
                code = bytes(machine.emit_object(optimised(program, machine)))
                _write_cached(path, code)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), machine)
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _loaded[key] = Kernels(*map(engine.get_function_address, Kernels._fields)), engine
        return _loaded[key][0]


def target_machine() -> tuple[Any, str]:
    """LLVM's description of this processor, and a text that identifies it."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, processor = llvm.get_process_triple(), llvm.get_host_cpu_name()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform; the processor's name then implies them
        features = ""
    machine = llvm.Target.from_triple(triple).create_target_machine(processor, features, opt=2, jit=True)
    return machine, f"{llvm.llvm_version_info} {triple} {processor} {features}"


def optimised(program: str, machine: Any) -> Any:
    module = llvm.parse_assembly(program, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False  # it is vector code already
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return module


def _cache_folder() -> Path:
    return Path(os.environ.get("CALIBRATE_CACHE") or user_cache_path("estuary-calibrate")) / "kernels"


def _read_cached(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write_cached(path: Path, code: bytes) -> None:
    # Without a cache the next process compiles again, and says so; nothing else is lost.
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as partial:
            partial.write(hashlib.sha256(code).digest() + code)
        os.replace(partial.name, path)
