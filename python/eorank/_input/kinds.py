"""Tells the types of other libraries, without loading a library that is not in use."""

from functools import lru_cache
from importlib import import_module


def is_instance(value: object, library: str, *names: str) -> bool:
    kind: type = type(value)
    return is_kind(kind, library, *names)


@lru_cache(1024)
def is_kind(kind: type, library: str, *names: str) -> bool:
    """Whether this is one of the classes that the module `library` has under these names.

    The module is not looked at unless the type descends from its package. What `sys.modules` holds
    may be half imported by another thread, a stand-in, or a module that loads when it is touched.
    """
    package = library.partition(".")[0]
    if not any(str(base.__module__).partition(".")[0] == package for base in kind.__mro__):
        return False
    module = import_module(library)  # which waits for an import that is under way
    return issubclass(kind, tuple([getattr(module, name) for name in names]))
