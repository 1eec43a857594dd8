"""The second moment's term, with one multiplier where the exact one takes two."""

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import BOOTH_CLOCKS, product_clocks, rounded_square_clocks, weighted_width
from pfgen.core.estimator.sums import BOOTH_BITS, Factor
from pfgen.hdl.lib.arithmetic import add, inverted_if, multiply, summed
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed, padded

_NEGATIVE, _DOUBLED, _ZERO = ("100", "101", "110"), ("011", "100"), ("000", "111")
"""The three bits of a Booth digit."""


class RoundedSquare(wiring.Component):
    """The "rounded" and "residue" terms of `Sum`, added over the lanes, from each lane's `weighted` w·x and `value` x.

    A multiplier takes the middle of w·x. Two Booth rows take the BOOTH_BITS above those if the weight is `heavy`, and
    otherwise the BOOTH_BITS below. Without the tree's clocks, `residue` takes none and `term` `rounded_square_clocks`.
    """

    def __init__(self, factor: Factor, lanes: int) -> None:
        self._factor, self._lanes = factor, lanes
        lane_bits = lanes.bit_length() - 1
        super().__init__(
            {
                "weighted": In(data.ArrayLayout(signed(weighted_width([factor])), lanes)),
                "value": In(data.ArrayLayout(signed(factor.width), lanes)),
                "heavy": In(lanes),
                "term": Out(signed(weighted_width([factor, factor]) - factor.light_cut + lane_bits)),
                "residue": Out(signed(max(1, factor.heavy_cut) + lane_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        factor = self._factor
        lanes = [self._lane(m, lane) for lane in range(self._lanes)]
        total = {part: summed(m, [lane[part] for lane in lanes], part) for part in lanes[0]}

        # Counted from the rounded value, and in units of a light particle's last bit.
        multiplied = product_clocks(factor.window_bits, factor.width)
        require_latency("A rounded square", stated=rounded_square_clocks(factor), built=1 + multiplied + 2)
        carries = Cat(total["light_carry"], Const(0, self._sign_bit - len(total["light_carry"])), total["heavy_carry"])
        carries = padded(m, carries.as_signed(), "carries", built=1, stated=multiplied)
        most = delayed(m, total["middle"].shift_left(BOOTH_BITS) + carries, "most")
        rows = padded(m, total["rows"], "rows_late", built=BOOTH_CLOCKS, stated=multiplied + 1)
        unused = BOOTH_BITS - (factor.heavy_cut - factor.light_cut)
        m.d.comb += [
            self.term.eq(delayed(m, (most + rows)[unused:][: len(self.term)], "whole")),
            self.residue.eq(total["residue"]),
        ]
        return m

    @property
    def _sign_bit(self) -> int:
        """Of a light particle's rows. A heavy one's begin just above it."""
        return self._factor.window_bits + BOOTH_BITS - 1

    def _lane(self, m: Module, lane: int) -> dict[str, Value]:
        factor = self._factor
        heavy = self.heavy[lane] if factor.heavy_cut else Const(1)
        # Zeros below give every width the same layout: a light particle's bits, and one that rounds them.
        padded_product = self.weighted[lane].shift_left(BOOTH_BITS + 1)
        low = padded_product[factor.heavy_cut :][: BOOTH_BITS + 1]
        nearest = self.weighted[lane].shift_right(factor.heavy_cut) + low[-1]
        rounded = delayed(m, _resized(nearest, factor.window_bits + BOOTH_BITS), f"rounded{lane}")
        residues = (self.weighted[lane][:cut] if cut else Const(0, 1) for cut in (factor.heavy_cut, factor.light_cut))
        residue = Mux(heavy, *(bits.as_signed() for bits in residues))

        heavy, value = delayed(m, heavy, f"heavy{lane}"), delayed(m, self.value[lane], f"value{lane}")
        middle = multiply(m, rounded[: factor.window_bits].as_signed(), value, f"middle{lane}")
        bits = Mux(heavy, rounded[factor.window_bits - 1 :], delayed(m, low, f"low{lane}"))
        rows, negative = _booth_product(m, bits, value, f"booth{lane}")

        # The rows go to one of two places, with zeros in the other, which the registers' own resets provide. Below,
        # they are made positive by an offset, so that no sign has to be extended. `heavy_carry` takes it off again.
        rows = _resized(rows, self._sign_bit + 1)
        late_heavy, offset = delayed(m, heavy, f"late_heavy{lane}", BOOTH_CLOCKS - 1), 1 << self._sign_bit
        placed = Cat(Mux(late_heavy, offset, rows.as_unsigned() ^ offset), Mux(late_heavy, rows, 0))
        heavy_carry = delayed(m, heavy & negative, f"heavy_carry{lane}")
        return {
            "middle": middle,
            "rows": delayed(m, placed.as_signed(), f"rows{lane}"),
            "light_carry": delayed(m, ~heavy & negative, f"light_carry{lane}"),
            "heavy_carry": Cat(1, ~heavy_carry).as_signed(),  # Twice the carry, less one.
            "residue": residue,
        }


def _booth_product(m: Module, bits: Value, value: Value, name: str) -> tuple[Value, Value]:
    """Radix-4 Booth multiplication of `value` by the four signed `bits[1:]` plus `bits[0]`.

    The product is a clock later and not registered. It is one short if the second result, there at once, is high.
    """
    rows, negatives = [], []
    for row, digit in enumerate([bits[0:3], bits[2:5]]):
        negative, doubled, zero = (digit.matches(*codes) for codes in (_NEGATIVE, _DOUBLED, _ZERO))
        negatives.append(negative)
        multiple = inverted_if(Mux(doubled, value.shift_left(1), value), negative)
        rows.append(delayed(m, Mux(zero, 0, multiple), f"{name}_row{row}"))
    upper = add(rows[0].shift_right(2), rows[1], delayed(m, negative, f"{name}_carry"))
    return Cat(rows[0][:2], upper).as_signed(), negatives[0]


def _resized(value: Value, width: int) -> Value:
    """A signed number that is known to fit in `width` bits."""
    return (value | Const(0, signed(width)))[:width].as_signed()
