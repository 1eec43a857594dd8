"""Counts the LUTs, flip-flops and blocks that a circuit takes in a family."""

from collections import Counter

from pfgen.synth.devices.resources import Resources
from pfgen.synth.estimate.circuit import Circuit
from pfgen.synth.estimate.gates import HIGH, LOW, Bit, Kind
from pfgen.synth.families.fabric import Fabric

_LOGIC = (Kind.AND, Kind.XOR, Kind.MUX)
_CHAINS = (Kind.SUM, Kind.DIFFERENCE, Kind.COMPARISON)
_SHORTEST_SHIFT_REGISTER = 3


class Mapping:
    """A greedy cover of the gates, after Chortle (Francis, Rose and Chung, 1990)."""

    def __init__(self, circuit: Circuit, fabric: Fabric) -> None:
        self._circuit, self._fabric = circuit, fabric
        self._kinds, self._inputs, self._owners = circuit.gates.kinds, circuit.gates.inputs, circuit.gates.owners
        self._live = [node for node, count in enumerate(circuit.readers) if count]
        self._cuts: dict[int, set[int]] = {}
        """For each gate, the inputs of a LUT that holds it and all that fits of the gates which only it reads."""
        for node in self._live:
            if self._kinds[node] in _LOGIC:
                self._cuts[node] = self._grown({bit >> 1 for bit in self._inputs[node] if bit > HIGH}, copying=False)

    def instances(self) -> dict[str, Resources]:
        circuit, fabric = self._circuit, self._fabric
        logic, chains = self._luts()
        flip_flops, shift_registers = self._registers()
        used = [
            Resources(round(fabric.slack * logic[owner] + chains[owner]) + shift_registers[owner], flip_flops[owner])
            for owner in range(len(circuit.paths))
        ]
        for node, block in circuit.blocks.items():
            if circuit.readers[node]:
                used[self._owners[node]] += block.cost(fabric)
        nothing = Resources()
        return {
            path: each for paths, each in zip(circuit.paths, used, strict=True) if each != nothing for path in paths
        }

    def _grown(self, leaves: set[int], *, copying: bool, kept: int = 0) -> set[int]:
        """The leaves, with gates among them replaced by their own cuts. Only with `copying` may others read those."""
        cuts, readers = self._cuts, self._circuit.readers
        gates = [leaf for leaf in leaves if leaf in cuts and leaf != kept and (copying or readers[leaf] == 1)]
        for gate in sorted(gates, key=lambda gate: len(cuts[gate] - leaves)):
            if len(grown := (leaves - {gate}) | cuts[gate]) <= self._fabric.lut_inputs:
                leaves = grown
        return leaves

    def _luts(self) -> tuple[Counter[int], dict[int, float]]:
        """By owner: those of logic, and those of carry chains."""
        fabric, kinds, owners = self._fabric, self._kinds, self._owners
        chains: dict[int, float] = Counter()  # type: ignore[assignment]
        exact: set[Bit] = set(self._circuit.outputs)
        """What must be on a wire as it is. A LUT's input may as well be inverted."""
        either_way: list[int] = []
        for node in self._live:
            kind, inputs = kinds[node], self._inputs[node]
            if kind in _CHAINS:
                a, b, _ = inputs
                chains[owners[node]] += fabric.comparison_luts if kind is Kind.COMPARISON else 1
                if fabric.sums_take_logic:
                    either_way += self._grown({a >> 1, b >> 1}, copying=True, kept=a >> 1)
                else:
                    exact.update((a, b if kind is Kind.SUM or fabric.subtracts else b ^ 1))
            elif kind not in _LOGIC:
                exact.update(inputs)

        logic: Counter[int] = Counter()
        for bit in exact:
            is_gate = bit >> 1 in self._cuts
            if bit & 1 and bit > HIGH and (not is_gate or bit ^ 1 in exact):
                logic[owners[bit >> 1]] += 1
        pending, built = [*either_way, *(bit >> 1 for bit in exact)], set()
        while pending:
            node = pending.pop()
            if node in self._cuts and node not in built:
                built.add(node)
                logic[owners[node]] += 1
                pending += self._grown(self._cuts[node], copying=True)
        return logic, chains

    def _registers(self) -> tuple[Counter[int], Counter[int]]:
        """By owner: flip-flops, and the LUTs that stand for rows of them."""
        kinds, inputs, readers, longest = self._kinds, self._inputs, self._circuit.readers, self._fabric.shift_register
        registers = [node for node in self._live if kinds[node] is Kind.REGISTER]
        flip_flops = Counter(self._owners[node] for node in registers)
        shift_registers: Counter[int] = Counter()
        before = {}
        for node in registers if longest else ():
            data, enable, reset = inputs[node]
            follows_alone = not data & 1 and readers[data >> 1] == 1 and kinds[data >> 1] is Kind.REGISTER
            if follows_alone and inputs[data >> 1][1:] == (enable, reset) and reset == LOW:
                before[node] = data >> 1
        for last in before.keys() - before.values():
            row = [last]
            while row[-1] in before:
                row.append(before[row[-1]])
            if len(row) >= _SHORTEST_SHIFT_REGISTER:
                flip_flops.subtract(self._owners[node] for node in row)
                shift_registers[self._owners[last]] += -(-len(row) // longest)
        return flip_flops, shift_registers
