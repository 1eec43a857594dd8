"""A core inside an Amaranth component: samples in, means out."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

import pfgen as pf

design = pf.Design("linear", particles=16, lanes=1, outputs="mean")


class Smoother(wiring.Component):
    def __init__(self):
        self.core = pf.Core(design)
        sample, mean = self.core.i.payload.data.y, self.core.o.payload.data.x
        super().__init__(
            {"samples": In(stream.Signature(sample.shape())), "means": Out(stream.Signature(mean.shape()))}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self.core
        m.d.comb += [
            core.i.valid.eq(self.samples.valid),
            self.samples.ready.eq(core.i.ready),
            core.i.payload.data.y.eq(self.samples.payload),
            core.i.payload.data.present.eq(1),
            core.i.payload.last.eq(1),
            self.means.valid.eq(core.o.valid),
            core.o.ready.eq(self.means.ready),
            self.means.payload.eq(core.o.payload.data.x),
        ]
        return m
