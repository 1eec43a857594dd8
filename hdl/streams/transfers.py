"""The signatures of a core's streams, and what the blocks round the filter share."""

from amaranth.lib import data, stream

from pfgen.core.streams import SHORT_FLAG, Streams
from pfgen.design import Design
from pfgen.hdl.filter import transfer_signature


def sized_signature(streams: Streams) -> stream.Signature:
    """AXI4-Stream transfers of the chosen size: `data` is TDATA, `last` is TLAST, `keep` is TKEEP and `id` is TID."""
    number = {"id": streams.id_width} if streams.id_width else {}
    width = streams.input_width
    return stream.Signature(data.StructLayout({"data": width, "last": 1, "keep": width // 8, **number}))


def packet_signatures(streams: Streams) -> tuple[stream.Signature, stream.Signature]:
    """The filter's input and output streams."""
    return transfer_signature(streams.input_packet.width), transfer_signature(streams.output_packet.width)


def outer_signatures(streams: Streams) -> tuple[stream.Signature, stream.Signature]:
    """A core's input and output streams, as its user sees them."""
    return (sized_signature(streams), sized_signature(streams)) if streams.size else packet_signatures(streams)


def short_bit(streams: Streams) -> int:
    """The place of `SHORT_FLAG` in an estimate."""
    return streams.output_packet["flags"].offset + SHORT_FLAG.bit_length() - 1


def steps_in_flight(design: Design) -> int:
    """The most steps that the filter has taken and whose estimates it still holds.

    One may wait in an input register, on top of those that have a place in the output queue.
    """
    return design.timing.in_flight + (design.filters > 1 or bool(design.system.frame))
