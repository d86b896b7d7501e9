"""The cache of compiled kernels on disk.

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

from numba.core import caching, config
from numba.core.runtime import rtsys

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(
    r"^(?:from|import) ((?:stream_sparsifier|connectors)\b[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)

at_first_compilation: list[Callable[[], None]] = []
"""These are called when this process first misses the cache."""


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
    """This project's files that this one imports at its top level. An imported name may itself be a module."""
    candidates = []
    for module, names in _IMPORT.findall(_source(path)):
        base = os.path.join(_ROOT, *module.split("."))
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
    texts = (file.removeprefix(str(_ROOT)) + _source(file) for file in files)
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("stream_sparsifier").warning("Compiling kernels. This happens once and takes under a minute.")
    for callback in at_first_compilation:
        callback()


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


class KernelCache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes: ClassVar = [_Locator]

    def has_entry(self) -> bool:
        with contextlib.suppress(OSError):
            return bool(self._cache_file._load_index())
        return False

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
