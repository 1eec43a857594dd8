"""Rewrites the loadable tables from the words of a `TableLoad`."""

from amaranth.hdl import Array, Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from pfgen.core.table_load import TableLoad
from pfgen.hdl.lib.pipeline import delayed
from pfgen.interface.registers import WORD, WORD_BYTES, TableStatus


class TableLoader(wiring.Component):
    """Takes a word at most every six clocks, as the register port gives them, and writes its cells to `cells`.

    | Port | |
    |---|---|
    | `begin`, `data`, `word` | A write to TABLE_BEGIN or TABLE_DATA |
    | `status`, `checksum` | TABLE_STATUS and TABLE_CHECKSUM |
    | `loading` | The filter must begin no packet |
    | `idle` | It has no step and no start under way |
    | `starting` | It is being started afresh |
    | `restart` | It was started from half-written tables, and must start again |

    Memories outlive a reset, so what is known of their contents does too: `checksum`, and that they are half written.
    """

    def __init__(self, load: TableLoad, cells: wiring.Signature) -> None:
        self._load = load
        super().__init__(
            {
                **dict.fromkeys(("begin", "data", "idle", "starting"), In(1)),
                **dict.fromkeys(("loading", "restart"), Out(1)),
                "word": In(WORD.width),
                "status": Out(WORD.width),
                "checksum": Out(WORD.width),
                "cells": Out(cells),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        load = self._load
        m.submodules.crc = crc = CRC32_ISO_HDLC().create()
        held = Signal(WORD.width, init=load.checksum, name="held_checksum", reset_less=True)
        half_written, stale = Signal(reset_less=True), Signal(reset_less=True)
        begun, ready, failed = Signal(), Signal(), Signal()
        words_left = Signal(range(load.cell_words + 1), reset_less=True)
        at_end = delayed(m, words_left == 0, "at_end")

        has_key = delayed(m, self.word == load.key, "has_key")
        has_checksum = delayed(m, self.word == crc.crc, "has_checksum")
        of_cells = self.data & ready & ~at_end
        m.d.sync += [ready.eq(begun & self.idle), stale.eq(half_written & (stale | self.starting)), self.restart.eq(0)]
        with m.If(delayed(m, self.begin, "beginning", flag=True)):
            m.d.sync += [begun.eq(has_key), failed.eq(~has_key), words_left.eq(load.cell_words)]
        with m.If(self.data & ~ready):
            m.d.sync += [begun.eq(0), failed.eq(1)]
        with m.If(of_cells):
            m.d.sync += [half_written.eq(1), words_left.eq(words_left - 1)]
        with m.If(delayed(m, self.data & ready & at_end, "ending", flag=True)):
            m.d.sync += [begun.eq(0), failed.eq(~has_checksum)]
            with m.If(has_checksum):
                m.d.sync += [half_written.eq(0), held.eq(crc.crc), self.restart.eq(stale)]

        rest, due = Signal(WORD.width, reset_less=True), Signal(WORD_BYTES)
        m.d.sync += [rest.eq(rest >> 8), due.eq(due >> 1)]
        with m.If(of_cells):
            m.d.sync += [rest.eq(self.word), due.eq(-1)]
        m.d.comb += [crc.start.eq(self.begin), crc.valid.eq(due[0]), crc.data.eq(rest[:8])]
        self._write_cells(m, rest, due.matches(*(0b1111 >> byte for byte in range(0, WORD_BYTES, load.cell_bytes))))

        flags = {TableStatus.LOADING: self.loading, TableStatus.READY: ready & begun, TableStatus.FAILED: failed}
        m.d.comb += [
            self.loading.eq(begun | half_written),
            self.status.eq(Cat(flags[flag] for flag in TableStatus)),
            self.checksum.eq(held),
        ]
        return m

    def _write_cells(self, m: Module, code: Value, valid: Value) -> None:
        """Table after table. The bytes that fill up the last word belong to none."""
        tables, cells = self._load.tables, self.cells
        table, address = Signal(range(len(tables) + 1)), Signal.like(cells.address, name="next_address")
        writing = valid & (table != len(tables))
        m.d.sync += [cells.valid.eq(writing), cells.table.eq(table), cells.address.eq(address), cells.code.eq(code)]
        with m.If(writing):
            m.d.sync += address.eq(address + 1)
            with m.If(address == Array(each.codes.size - 1 for each in tables)[table]):
                m.d.sync += [table.eq(table + 1), address.eq(0)]
        with m.If(self.begin):
            m.d.sync += [table.eq(0), address.eq(0)]
