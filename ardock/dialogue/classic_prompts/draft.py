"""A fit between its prompts."""

from dataclasses import replace
from typing import Any, NamedTuple

from ardock.dialogue.values.state import State
from ardock.engine.data.recording import Recording
from ardock.engine.fit.requirements import require_compatible
from ardock.engine.model.spec import FitSpec


class Draft(NamedTuple):
    """`data` are the modelled channels with their regressors, and `spec` the answers so far."""

    state: State
    data: Recording
    spec: FitSpec

    def answered(self, **answers: Any) -> "Draft":
        spec = replace(self.spec, **answers)
        require_compatible(spec)
        return self._replace(spec=spec)
