"""`dofp compile`: fills the cache of kernels ahead of their first use."""

from dofp_opt.cli import common
from dofp_opt.model import InputError


def compile() -> None:
    """Compile the solvers now, as for an image or a cluster, so that no later run waits."""
    from pkgutil import resolve_name

    from dofp_opt.solving.compilation import GROUPS, NotCompiledError, compile_all, load_cached

    compile_all()
    try:
        for group in GROUPS:
            load_cached(resolve_name(group))
    except NotCompiledError:
        raise InputError(
            "compiled code: cannot be saved; set NUMBA_CACHE_DIR to a writable folder with room"
        ) from None
    common.say("The solvers are compiled.", common.err)
