"""What a release offers and computes, in a form that can be stored.

python -m tests.released.snapshot FILE.json     stores that of the present code
"""

import inspect
import json
import re
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np

import ardock
from ardock.cli import _parser

SQUARE_ROOT = ("stationary_start", "predict", "step", "invariant_filter")


def parameters(function):
    """[name, kind, default] of each parameter. A default that is no plain value counts as given."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "given"

    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in found]


def signatures():
    named = {name: getattr(ardock, name) for name in ardock.__all__}
    named |= {f"square_root.{name}": getattr(ardock.square_root, name) for name in SQUARE_ROOT}
    for kind in (ardock.ARModel, ardock.Recording):
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                named[f"{kind.__name__}.{name}"] = method
    return {
        name: parameters(value)
        for name, value in named.items()
        if inspect.isfunction(value) or is_dataclass(value)
    }


def flags():
    return sorted(set(re.findall(r"--[a-z-]+", _parser().format_usage())))


def results():
    """One result of each public function, on the samples."""
    macro, lynx, sales, belts = (
        ardock.read_data(ardock.sample(name))
        for name in ("macro.dat", "lynx10.tsm", "bjsales.csv", "seatbelts.dat")
    )
    model = ardock.fit(macro.select(["growth", "inflation", "rate"]), 2, criterion="fixed")
    mask, draws = ardock.cut(model, (1, 2)), ardock.draw(model, 40, seed=1)
    transfer = ardock.transfer(sales, 0, (0, 1, 1), [(1, 3)])
    return {
        "read_data": ardock.differenced(ardock.logged(sales), 2),
        "fit": model,
        "fit linear sar": ardock.fit(macro, 3, mean="linear", sar=True),
        "read_ar": ardock.read_ar(ardock.sample("monograph.AR")),
        "simulate": ardock.simulate(model, 20, seed=2),
        "correlation": ardock.correlation(macro, 0, 1, 5),
        "baysea": ardock.baysea(belts.values[:48, 0], 12, dd=2.0, rigid=1.0),
        "subset": ardock.subset(lynx, [1, 2, 4], "burg"),
        "subset_search": ardock.subset_search(lynx, 4, "yw"),
        "transfer": transfer,
        "transfer forecast": ardock.forecast(ardock.fit(ardock.differenced(sales), 2), 3),
        "draw": draws,
        "power_building": ardock.power_building(model, 1, mask=mask, steps=10),
        "noise_response": ardock.noise_response(model, 1, steps=10),
        "impulse_response": ardock.impulse_response(model, 2, 1, steps=10, draws=draws),
        "step_response": ardock.step_response(model, 2, 1, steps=10),
        "spectrum": ardock.spectrum(model, 1, mask=mask),
        "frequency_response": ardock.frequency_response(model, 2, 1),
        "coherency": ardock.coherency(model, 2, 1),
        "spectral_causality": ardock.spectral_causality(model, 1),
        "fevd": ardock.fevd(model, 4),
        "autodock": ardock.autodock(model),
        "best_blocks": ardock.best_blocks(model),
        "coefficients": ardock.coefficients(model),
        "check": ardock.check(model),
        "modes": ardock.modes(model),
        "granger": ardock.granger(model),
        "forecast": ardock.forecast(model, 3),
        "decompose": ardock.decompose(ardock.fit(lynx, 2)),
    }


def plain(value):
    """A result's fields, all the way down. A long array is stood for by its first values."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray):
        flat = value.ravel()[:40]
        if np.iscomplexobj(flat):
            flat = np.abs(flat)
        return {"shape": list(value.shape), "first": plain(flat.tolist())}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value[:40]]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if np.isfinite(value) else repr(value)
    return value if isinstance(value, str | int | None) else str(value)


def members(value):
    return [name for name in dir(value) if not name.startswith("_")]


if __name__ == "__main__":
    found = results()
    content = {
        "names": ardock.__all__,
        "signatures": signatures(),
        "flags": flags(),
        "members": {name: members(value) for name, value in found.items()},
        "results": {name: plain(value) for name, value in found.items()},
    }
    sections = (
        f'"{title}": ' + re.sub(r'(?<=[\]}]), (?="[\w .]+": [\[{])', ",\n", json.dumps(section))
        for title, section in content.items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
