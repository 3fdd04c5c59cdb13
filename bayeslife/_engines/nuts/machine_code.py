"""Compiled log densities kept on disk, so that a later process need not load PyMC at all.

The cache is only ever a short cut: whatever goes wrong with it, the model is compiled afresh.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from bayeslife._files import replacing

_MOST_FILES = 200
_OWN_NAME = re.compile(r"[0-9a-f]{64}\.model")  # the folder may hold other files too
_PACKAGE = Path(__file__).parents[2]


@dataclass(frozen=True)
class Loaded:
    """A function's address, and the engine that must outlive its use."""

    address: int
    engine: Any


def _folder() -> Path | None:
    chosen = os.environ.get("BAYESLIFE_CACHE")
    if chosen is not None:
        return Path(chosen).expanduser() if chosen else None
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "bayeslife"


@cache
def _fingerprint() -> bytes:
    """Return a digest of the compilers, the processor and every source file of the package."""
    packages = [
        version(name) for name in ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")
    ]
    machine = [sys.version, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    digest = hashlib.sha256(repr((packages, machine)).encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()


def _path(structure: str) -> Path | None:
    folder = _folder()
    return (
        folder
        and folder / f"{hashlib.sha256(_fingerprint() + structure.encode()).hexdigest()}.model"
    )


def keep(structure: str, function: Any) -> Any:
    """Store a Numba C function, and return it as a later process will load it.

    Numba's own engine may link it to other copies of its parts, which round differently, and
    then one seed would give other draws on the first run than on the second.
    """
    library = function._library
    if library.has_dynamic_globals:  # it holds addresses of this process
        return function
    module = library._final_module
    needed = [s.name for s in (*module.functions, *module.global_variables) if s.is_declaration]
    header = {
        "entry": function.native_name,
        "needs": [n for n in needed if not n.startswith("llvm.")],
    }
    body = json.dumps(header).encode() + b"\n" + library.serialize_using_object_code()[2][0]
    with suppress(OSError, RuntimeError):
        if path := _path(structure):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(hashlib.sha256(body).digest() + body)
            own = [one for one in path.parent.iterdir() if _OWN_NAME.fullmatch(one.name)]
            for old in sorted(own, key=os.path.getmtime)[:-_MOST_FILES]:
                old.unlink()
    return _link(body) or function


def load(structure: str) -> Loaded | None:
    """Return the kept function, if there is a sound one."""
    with suppress(OSError, RuntimeError):
        path = _path(structure)
        content = path.read_bytes() if path else b""
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return _link(content[32:])
    return None


def _link(body: bytes) -> Loaded | None:
    """Return stored machine code, loaded in an engine of its own so that no names can clash."""
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    text, _, code = body.partition(b"\n")
    header = json.loads(text)
    rtsys.initialize(cpu_target.target_context)
    if not all(map(llvm.address_of_symbol, header["needs"])):
        return None  # LLVM would abort the process on a symbol that it cannot find
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address(header["entry"])
    return Loaded(address, engine) if address else None
