"""The names, signatures and flags that a release must keep."""

import argparse
import importlib
import inspect

import eorank

SUBMODULES = ["baselines", "calibration", "datasets", "optimal", "plot", "reference", "spark"]


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Every public name, with its parameters if it can be called."""
    private_constructors = {"Audit", "PolicyAudit", "LoggedAudit", "Comparison", "ShortfallWarning"}
    private_constructors |= {"Curves", "Tradeoff"}
    found = {}
    for module in [eorank, *(importlib.import_module(f"eorank.{name}") for name in SUBMODULES)]:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            callable_by_users = callable(value) and name not in private_constructors
            found[path] = parameters(value) if callable_by_users else None
            for owner in getattr(value, "__mro__", []):
                for key, member in vars(owner).items():
                    if owner.__module__.startswith("eorank") and not key.startswith("_"):
                        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
                        found[f"{path}.{key}"] = (
                            parameters(getattr(value, key)) if is_method else None
                        )
    return found


def flags():
    """Each command's arguments."""
    from eorank._cli import make_parser

    def of(parser):
        return {
            flag: {
                "kind": type(action).__name__,
                "required": action.required,
                "default": action.default,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }

    parser = make_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"eorank": of(parser)} | {name: of(sub) for name, sub in commands.choices.items()}
