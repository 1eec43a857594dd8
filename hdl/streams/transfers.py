"""The signatures of streams of a chosen width."""

from amaranth.lib import data, stream

from pfgen.core.streams import Streams
from pfgen.hdl.filter import transfer_signature


def sized_signature(size: int) -> stream.Signature:
    """AXI4-Stream transfers of `size` bytes: `data` is TDATA, `last` is TLAST and `keep` is TKEEP."""
    return stream.Signature(data.StructLayout({"data": 8 * size, "last": 1, "keep": size}))


def outer_signatures(streams: Streams) -> tuple[stream.Signature, stream.Signature]:
    """A core's input and output streams, as its user sees them."""
    if streams.size:
        return sized_signature(streams.size), sized_signature(streams.size)
    return transfer_signature(streams.input_width), transfer_signature(streams.output_width)
