"""The decorators for compiled kernels, and their cache on disk.

Numba's own cache looks only at the file that defines a kernel, so it serves stale code after a change
to a function that the kernel calls. This one is keyed by the text of that file and of all it imports.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from numba import njit
from numba.core import caching, config
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^(?:from|import) stream_sparsifier\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that Python calls. It is cached, and releases the GIL.

    Kernels cannot allocate arrays unless given `allocates=True`. In exchange they skip reference counting,
    which otherwise dominates any call that passes a tuple of arrays.
    """
    if function is None:
        return functools.partial(kernel, **options)
    if config.DISABLE_JIT:
        # Imported here, so that it stays out of every kernel's cache key.
        from stream_sparsifier._kernels.interpreted import interpreted

        return interpreted(function)
    dispatcher = _compile(function, nogil=True, **options)
    dispatcher._cache = _KernelCache(function)
    return dispatcher


def subkernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that only other kernels call. It is cached as a part of them."""
    if function is None:
        return functools.partial(subkernel, **options)
    if config.DISABLE_JIT:
        return kernel(function)
    dispatcher = _compile(function, no_cpython_wrapper=True, **options)
    # Numba would compile it again for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)
    return dispatcher


def _compile(function: Callable[..., Any], allocates: bool = False, **options: Any) -> Any:
    return njit(_nrt=allocates, no_cfunc_wrapper=True, error_model="numpy", **options)(function)


@functools.cache
def cache_folder() -> Path:
    """`NUMBA_CACHE_DIR` (which may be read-only), else the user's cache folder, else a temporary one."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "stream-sparsifier"
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stream-sparsifier" / "kernels"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    # The cache holds code, so a shared location is used only if it is this user's alone.
    with contextlib.suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"stream-sparsifier-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="stream-sparsifier-kernels-"))


@functools.cache
def _source(path: str) -> str:
    try:
        with open(path, encoding="utf-8") as file:
            return file.read()
    except OSError:
        return ""


@functools.cache
def _imported_files(path: str) -> list[str]:
    """The package's files that this one imports at its top level. An imported name may itself be a module."""
    candidates = []
    for module, names in _IMPORT.findall(_source(path)):
        base = str(_PACKAGE) + module.replace(".", os.sep)
        stems = [base]
        if not _source(f"{base}.py"):
            stems += [os.path.join(base, name) for name in re.findall(r"\w+", names)]
        for stem in stems:
            candidates += [f"{stem}.py", os.path.join(stem, "__init__.py")]
    return [file for file in dict.fromkeys(candidates) if _source(file)]


@functools.cache
def _fingerprint(path: str | Path) -> str:
    files = [str(path)]
    for file in files:
        files.extend(other for other in _imported_files(file) if other not in files)
    # Cached code names its types by module, so a file that moves needs another key.
    texts = (file.removeprefix(str(_PACKAGE)) + _source(file) for file in files)
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("stream_sparsifier").warning("Compiling kernels. This happens once and takes under a minute.")


class _Locator(caching._CacheLocator):
    def __init__(self, file: str) -> None:
        self._py_file = file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(file)

    def get_cache_path(self) -> str:
        # Numba's key leaves this setting out, so checked and unchecked code would stand in for each other.
        return str(cache_folder() / "bounds-checked" if config.BOUNDSCHECK else cache_folder())

    def get_source_stamp(self) -> str:
        return _fingerprint(self._py_file)

    get_disambiguator = get_source_stamp


class _KernelCache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes: ClassVar = [_Locator]

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, which a cache hit does not need.
        rtsys.initialize(target_context)
        with contextlib.suppress(OSError):
            loaded = self._load_overload(signature, target_context)
            # Two processes that save different signatures at once can leave one's code under the other's entry.
            if loaded is not None and loaded.signature.args == tuple(signature):
                return loaded
        _announce_compilation()
        target_context.refresh()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full or read-only disk costs a compilation, nothing more.
            self._save_overload(signature, compiled)
