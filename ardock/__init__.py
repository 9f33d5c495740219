"""Find out what drives what in a recorded system, by experiments on a multivariate AR model.

    model = ardock.fit(data)                     # an array [row, channel], or a DataFrame
    ardock.spectrum(model, "y", mask=ardock.cut(model, ("x", "y")))

The names in `__all__` are the public library, and keep working in later releases. Each is imported
on first use, so that the terminal program starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_MODULES = {
    "engine.autodock": ("autodock",),
    "engine.baysea": ("baysea",),
    "engine.blocks": ("best_blocks",),
    "engine.bootstrap": ("draw",),
    "engine.correlation": ("correlation",),
    "engine.decompose": ("decompose",),
    "engine.errors": ("InputError",),
    "engine.fitting": ("fit",),
    "engine.forecast": ("forecast",),
    "engine.masks": ("cut", "open_loop"),
    "engine.model": ("ARModel", "Controller"),
    "engine.modes": ("modes",),
    "engine.recording": ("Recording", "as_recording"),
    "engine.residuals": ("check",),
    "engine.responses": (
        "fevd",
        "impulse_response",
        "noise_response",
        "power_building",
        "step_response",
    ),
    "engine.simulation": ("simulate",),
    "engine.spectra": ("coherency", "frequency_response", "spectrum"),
    "engine.spectral_causality": ("spectral_causality",),
    "engine.subset": ("subset",),
    "engine.subset_search": ("subset_search",),
    "engine.transfer": ("transfer",),
    "engine.transforms": ("differenced", "logged"),
    "engine.uncertainty": ("coefficients", "granger"),
    "files.ar": ("read_ar",),
    "files.data": ("read_data",),
    "files.packaged": ("sample",),
}

if TYPE_CHECKING:
    from ardock.engine import square_root
    from ardock.engine.autodock import autodock
    from ardock.engine.baysea import baysea
    from ardock.engine.blocks import best_blocks
    from ardock.engine.bootstrap import draw
    from ardock.engine.correlation import correlation
    from ardock.engine.decompose import decompose
    from ardock.engine.errors import InputError
    from ardock.engine.fitting import fit
    from ardock.engine.forecast import forecast
    from ardock.engine.masks import cut, open_loop
    from ardock.engine.model import ARModel, Controller
    from ardock.engine.modes import modes
    from ardock.engine.recording import Recording, as_recording
    from ardock.engine.residuals import check
    from ardock.engine.responses import (
        fevd,
        impulse_response,
        noise_response,
        power_building,
        step_response,
    )
    from ardock.engine.simulation import simulate
    from ardock.engine.spectra import coherency, frequency_response, spectrum
    from ardock.engine.spectral_causality import spectral_causality
    from ardock.engine.subset import subset
    from ardock.engine.subset_search import subset_search
    from ardock.engine.transfer import transfer
    from ardock.engine.transforms import differenced, logged
    from ardock.engine.uncertainty import coefficients, granger
    from ardock.files.ar import read_ar
    from ardock.files.data import read_data
    from ardock.files.packaged import sample
else:

    def __getattr__(name: str) -> object:
        if name == "square_root":
            return import_module("ardock.engine.square_root")
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"ardock.{module}"), name)
        raise AttributeError(f"module 'ardock' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "ARModel",
    "Controller",
    "InputError",
    "Recording",
    "as_recording",
    "autodock",
    "baysea",
    "best_blocks",
    "check",
    "coefficients",
    "coherency",
    "correlation",
    "cut",
    "decompose",
    "differenced",
    "draw",
    "fevd",
    "fit",
    "forecast",
    "frequency_response",
    "granger",
    "impulse_response",
    "logged",
    "modes",
    "noise_response",
    "open_loop",
    "power_building",
    "read_ar",
    "read_data",
    "sample",
    "simulate",
    "spectral_causality",
    "spectrum",
    "square_root",
    "step_response",
    "subset",
    "subset_search",
    "transfer",
]
