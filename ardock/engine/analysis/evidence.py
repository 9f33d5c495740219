"""Which of a model's paths the data bear out. Findings in words name no others."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ardock.engine.core.arrays import Bools
from ardock.engine.core.errors import InputError
from ardock.engine.inference.granger import SIGNIFICANCE, granger
from ardock.engine.model.ar_model import ARModel
from ardock.engine.screening.alarms import alarms


class Evidence(NamedTuple):
    paths: Bools  # [to, from]: those that `explain` names or `granger` passes; or all
    tested: bool
    has_data: bool
    alarms: tuple[str, ...]  # the causes that could make a false path pass


def ignored(model: ARModel) -> tuple[str, ...]:
    """The causes of the model's alarms, as a sentence names them."""
    return tuple(dict.fromkeys(one.cause.replace("spikes", "glitches") for one in alarms(model)))


def evidence(model: ARModel) -> Evidence:
    """A model without data is taken as it is given."""
    if model.tests:
        return Evidence(model.tests.named, True, True, ())
    causes = ignored(model)
    with suppress(InputError):
        passing = granger(model).q_value[:, : model.channels] < SIGNIFICANCE
        return Evidence(passing, True, True, causes)
    return Evidence(np.ones_like(model.index), False, model.data is not None, causes)
