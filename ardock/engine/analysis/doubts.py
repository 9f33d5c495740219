"""Results whose caveats are found while they are computed."""

from ardock.engine.core.results import Result


class Doubted(Result):
    doubts: tuple[str, ...]

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.doubts
