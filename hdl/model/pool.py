"""What the operations of a program share: the ports of memories, and the results that all lanes have alike."""

from amaranth.hdl import Module
from amaranth.lib import wiring

from pfgen.compiler.schedule import Program
from pfgen.design import Design


class Pool:
    """For a program that is built `lanes` times, in lockstep. `memories` is an input of `memories_signature`."""

    def __init__(
        self, m: Module, design: Design, program: Program, memories: wiring.PureInterface, lanes: int = 1
    ) -> None:
        self._memories = memories

    @property
    def pixels(self) -> wiring.PureInterface:
        return wiring.flipped(self._memories.pixels)
