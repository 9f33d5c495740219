"""What the dialogue has built so far. It never changes, so `back` and errors lose nothing."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from ardock.dialogue.values.settings import Experiment
from ardock.engine.core.errors import InputError
from ardock.engine.model.spec import FitSpec

if TYPE_CHECKING:
    from ardock.engine.arimax.transfer import TransferFit
    from ardock.engine.data.recording import Recording
    from ardock.engine.inference.draws import Draws
    from ardock.engine.model.ar_model import ARModel


class DataStep(NamedTuple):
    """A data command, and what `undo` returns to."""

    name: str
    data: Recording
    spec: FitSpec
    initial: int | None = None  # N0, if the step lowered it
    # The whole earlier state, if the step also changed the model.
    before: State | None = None


class OpenLoop(NamedTuple):
    """What `undo` returns to, once a controller's closed loop has become the model."""

    model: ARModel
    draws: Draws | None
    experiment: Experiment


@dataclass(frozen=True, eq=False)
class State:
    name: str = ""  # the NAME of NAME.AR and NAME.WK
    source: str = ""
    data: Recording | None = None
    initial: int = 0
    model: ARModel | None = None
    unrestricted_aic: float | None = None  # what a controller is compared with
    transfer: TransferFit | None = None  # while it is the latest model in use
    look: int = 0
    experiment: Experiment = field(default_factory=Experiment)
    earlier: tuple[Experiment | DataStep | OpenLoop, ...] = ()
    draws: Draws | None = None
    noise_round: int = 0
    last_graph: tuple[str, ...] = ()  # the command that `l` and `N` repeat
    # Between fits it holds only the terms, inputs and assumptions.
    spec: FitSpec = field(default_factory=FitSpec)
    earlier_model: ARModel | None = None  # what the next fit is compared with
    opened: Recording | None = None  # every channel of the file, for a WK file to choose from

    @property
    def recording(self) -> Recording:
        if self.data is None:
            raise InputError("This needs data, and an AR file has none. Use: open DATAFILE.")
        return self.data

    @property
    def fitted(self) -> ARModel:
        if self.model is None:
            raise InputError("This needs a model. Answer y to fit one.")
        return self.model

    @property
    def labels(self) -> tuple[str, ...]:
        holder = self.model or self.data
        return holder.labels if holder else ()

    @property
    def all_labels(self) -> tuple[str, ...]:
        """Those that a command may name: the model's, its inputs' and the present data's."""
        inputs = self.model.data.inputs if self.model and self.model.data else ()
        return (
            *self.labels,
            *(one.label for one in inputs),
            *(self.data.labels if self.data else ()),
        )

    @property
    def subject(self) -> str:
        """The model that `check` and `forecast` speak of."""
        return "the transfer model" if self.transfer else "the AR model"

    def changed(self, experiment: Experiment) -> State:
        """The state under other settings, which `undo` can take back."""
        return replace(self, experiment=experiment, earlier=(*self.earlier, self.experiment))

    def with_open_loop(self) -> State:
        """The state with the fitted model again, without the settings made under a closed loop."""
        for place, step in enumerate(self.earlier):
            if isinstance(step, OpenLoop):
                later = (one for one in self.earlier[place:] if isinstance(one, DataStep))
                return replace(self, **step._asdict(), earlier=(*self.earlier[:place], *later))
        return self

    def without_model(self) -> State:
        """The data, their terms and inputs, and the steps that led to them."""
        return State(
            name=self.name,
            source=self.source,
            data=self.data,
            initial=self.initial,
            earlier=tuple(step for step in self.earlier if isinstance(step, DataStep)),
            spec=self.spec.standing,
            earlier_model=self.model or self.earlier_model,
            opened=self.opened,
        )

    def status(self) -> list[str]:
        """For the status bar."""
        model, mask, band = self.model, self.experiment.mask, self.experiment.band
        if not model:
            size = [f"{self.data.rows:,} x {self.data.channels}"] if self.data else []
            return [self.source or "no data", *size, "no model"]
        kind = "TAR" if model.controller else "AR" if model.restriction is None else "SAR"
        special = {"subset": model.subset is not None, "ridge": model.ridge, "VECM": model.long_run}
        special["loop"] = any(isinstance(step, OpenLoop) for step in self.earlier)
        kind = next((name for name, holds in special.items() if holds), kind)
        cuts = 0 if mask is None else int((~mask).sum())
        fields = [self.source, f"{kind}({model.order}){'+CI' if self.draws else ''}"]
        fields.append(f"look {self.look + 1}:{model.labels[self.look]}")
        fields.append(f"mask {cuts} cut" if cuts else "no mask")
        if band or self.experiment.shocks == "blocks":  # 80 columns have no room for both
            low, high = band or (0, model.nyquist)
            fields.append(f"band {low:.3g}-{high:.3g}")
        if self.experiment.shocks != "blocks":
            fields.append(self.experiment.shocks)
        return fields
