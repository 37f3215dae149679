"""Lists every public name with its signature. Run it to pin additions in public_api.txt."""

import dataclasses
import inspect
from pathlib import Path

import applications
import levy_models
import scalefn

PINNED = Path(__file__).with_name("public_api.txt")
SPECIAL = ("__add__", "__call__")


def signature(function):
    """Return names, kinds and defaults, which are what a caller depends on."""
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def members(name, cls):
    if hasattr(cls, "__optional_keys__"):
        yield f"{name}{{{', '.join(sorted(cls.__annotations__))}}}"
        return
    built = dataclasses.is_dataclass(cls) or inspect.isfunction(vars(cls).get("__init__"))
    yield name + (signature(cls) if built and not getattr(cls, "_is_protocol", False) else "")
    own = {}
    for base in reversed(cls.__mro__):
        if base.__module__.split(".")[0] in ("scalefn", "levy_models", "applications"):
            own |= dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
    for key, member in own.items():
        if not key.startswith("_") or key in SPECIAL:
            function = getattr(member, "__func__", member)
            yield f"{name}.{key}" + (signature(function) if inspect.isfunction(function) else "")


def entries(module):
    for key in module.__all__:
        name, thing = f"{module.__name__}.{key}", getattr(module, key)
        if inspect.ismodule(thing):
            yield from entries(thing)
        elif inspect.isclass(thing):
            yield from members(name, thing)
        else:
            yield name + signature(thing)


def listing():
    return sorted(
        line for module in (scalefn, levy_models, applications) for line in entries(module)
    )


if __name__ == "__main__":
    PINNED.write_text("\n".join(listing()) + "\n", "utf-8")
