"""Compiled derivatives that outlast the process. Making one takes seconds, and loading it does not.

JAX's own cache is a global setting, which is the user's to make, and it does not spare the tracing.
"""

import hashlib
import os
import pickle
import platform
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import jax
import llvmlite.binding
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from ..._cache_folder import cache_folder
from ...model.internal import cached, is_ours
from .free import Free

Result = TypeVar("Result")
_LONGEST_KEY = 4096  # characters; a longer one holds a list of the user's, and would seldom come again


def stored_jit(function: Callable[..., Result]) -> Callable[..., Result]:
    """`jax.jit` for arguments whose values are known. With a user's own part it is just that."""

    @cached(64)
    def compiled(structure: Any, shapes: tuple[jax.ShapeDtypeStruct, ...]) -> Callable[..., Any]:
        def flat(*leaves: Any) -> Result:
            return function(*structure.unflatten(leaves))

        key = f"{function.__qualname__} {structure} {shapes} {_versions()}"
        if not (_is_all_ours(structure) and len(key) < _LONGEST_KEY and (folder := cache_folder())):
            return jax.jit(flat)
        path = folder / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
        with suppress(Exception):  # whatever is wrong with the file, it is made anew
            return deserialize_and_load(*pickle.loads(path.read_bytes()))
        # What JAX takes from its own cache is stored without its machine code. No cache has a new name.
        flat.__name__ = f"{function.__name__}_{secrets.token_hex(8)}"
        executable = jax.jit(flat).lower(*shapes).compile()
        with suppress(OSError, ValueError, NotImplementedError):
            _write(path, pickle.dumps(serialize(executable)))
        return executable

    def call(*arguments: Any) -> Result:
        leaves, structure = jax.tree.flatten(arguments)
        leaves = [leaf if isinstance(leaf, jax.Array) else np.asarray(leaf) for leaf in leaves]
        return compiled(structure, tuple(jax.ShapeDtypeStruct(x.shape, x.dtype) for x in leaves))(*leaves)

    return call


def _is_all_ours(structure: Any) -> bool:
    """The formula of a user's part may change while its name stays."""
    skeleton = structure.unflatten([0] * structure.num_leaves)
    parts = jax.tree.leaves(skeleton, is_leaf=lambda node: isinstance(node, Free))
    return all(is_ours(part.kind.__module__) for part in parts if isinstance(part, Free))


@cached(1)
def _versions() -> str:
    """Of all that the machine code depends on: our formulas, the compiler, and the processor."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for source in sorted(path for folder in ("model", "theory") for path in (root / folder).rglob("*.py")):
        digest.update(source.read_bytes())
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    compiler = jax.__version__, version("jaxlib"), jax.default_backend(), os.environ.get("XLA_FLAGS")
    digest.update(repr((compiler, processor, platform.python_version(), np.__version__)).encode())
    return digest.hexdigest()


def _write(path: Path, content: bytes) -> None:
    """So that no other process can read half of it."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        Path(scratch, path.name).write_bytes(content)
        Path(scratch, path.name).replace(path)
