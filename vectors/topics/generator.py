"""The inputs themselves, to prove that both generators agree."""

from collections.abc import Iterator

from signals import Array, Signal, hard_signals
from store import Case, Options, Output


def identity(_signal: Signal, data: Array, _options: Options) -> Output:
    return Output(data)


def cases() -> Iterator[Case]:
    for name, signal in hard_signals(600.615, 3000):
        yield Case(name, signal, {}, identity)
    yield Case("a gap and another seed", Signal(2, 50, 250, seed=70000, gaps=((10, 20),)), {}, identity)
