"""The public interface as plain data, so that a release's can be stored and compared."""

import dataclasses
import importlib
import inspect

FLOWS = ("fews_to_hype", "hype_to_fews", "dflowfm_to_protide", "forecast_cycle")
# The members that the manual names. Those of an instance are used by the stored program and plugin.
MEMBERS = {
    "InputFile": ("is_netcdf", "opening_text"),
    "Source": ("recognises", "offers", "read", "has_ids"),
    "Staging": ("path",),
    "Target": ("write", "faults", "writes_folder"),
}


def public_objects():
    for module_name in ("hydrobridge", "hydrobridge.plugin", "hydrobridge_tasks"):
        module = importlib.import_module(module_name)
        for name in module.__all__:
            yield f"{module_name}.{name}", (found := getattr(module, name))
            for member in MEMBERS.get(name, ()):
                yield f"{module_name}.{name}.{member}", getattr(found, member)
    for name in FLOWS:
        module = importlib.import_module(f"hydrobridge_flows.{name}")
        yield f"{module.__name__}.{name}", getattr(module, name)


def described(found):
    """Prefect's name for it, and each parameter as its kind and its default."""
    function = getattr(found, "fn", found)
    parameters = inspect.signature(function).parameters if callable(function) else {}
    return {
        "name": found.name if hasattr(found, "fn") else None,
        "is_frozen": dataclasses.is_dataclass(found) and found.__dataclass_params__.frozen,
        "parameters": {
            name: [each.kind.name, "required" if each.default is each.empty else repr(each.default)]
            for name, each in parameters.items()
        },
    }
