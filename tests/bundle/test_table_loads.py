"""Loading tables: the words, the registers at their worst, and `pf.connect`."""

import zlib

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.exact.control import GoldenControl
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.registers import Command, Status, TableStatus
from pfgen.link.protocol import Protocol
from pfgen.sim.benches.axi import open_live_core

ROWS = [{f"scan{beam}": (beam * step) % 8 for beam in range(26)} for step in (1, 3)]


def estimates_of(design):
    return list(map(GoldenFilter(design).step, ROWS))


def test_the_words_are_as_the_datasheet_says(designs, other_map):
    key, *words, checksum = designs["scanner"].encode_tables(map=other_map)
    cells = np.loadtxt(other_map)
    data = np.concatenate([cells.ravel(), np.round(cells[0] / 2 * 511 / 4 + 1e-9)]).astype("<u2").tobytes()
    assert (np.array(words, "<u4").tobytes(), checksum) == (data, zlib.crc32(data))
    assert key == designs["scanner"].encode_tables()[0]


def test_tables_that_do_not_fit_are_refused(designs, tmp_path):
    np.savetxt(tmp_path / "large.txt", np.ones((4, 5)))
    with pytest.raises(
        pf.PfgenError, match=r"do not fit the core: its table depth has 3 x 5 cells, and the new one 4 x"
    ):
        designs["scanner"].encode_tables(map=tmp_path / "large.txt")
    with pytest.raises(pf.PfgenError, match="no loadable table"):
        designs["awkward"].encode_tables()
    with pytest.raises(pf.PfgenError, match="--control axi-lite"):
        designs["scanner"].replace(control="none").encode_tables()


def test_no_step_and_no_start_sees_half_a_map(designs, other_map):
    design = designs["scanner"]
    golden, (key, *words) = GoldenControl(design), design.encode_tables(map=other_map)
    registers, packets = golden.registers, [design.encode(row) for row in ROWS]
    tables, step = registers.tables, registers.step

    with open_live_core(design) as core:

        def write(register, *written):
            for word in written:
                core.write(register.address, word)
                golden.write(register.address, word)

        def status():
            core.await_clear(Status.STARTING)
            answers = [core.read(register.address) for register in (tables.checksum, tables.status)]
            assert answers == [golden.read(register.address) for register in (tables.checksum, tables.status)]
            return answers[1][0]

        assert status() == 0
        write(tables.data, 0)
        assert status() == TableStatus.FAILED
        # A load waits for a step that has begun, and a restart gives it up.
        write(step.element, 0)
        write(tables.begin, key)
        assert status() == TableStatus.LOADING
        write(registers.command, Command.RESTART)
        assert status() == 0

        write(tables.begin, key)
        write(tables.data, *words[:-1], words[-1] ^ 1)
        assert status() == TableStatus.LOADING | TableStatus.FAILED
        core.reset_again()
        golden.write(registers.command.address, Command.RESTART)
        assert status() == TableStatus.LOADING

        core.offer(packets)
        write(tables.begin, key)
        assert status() == TableStatus.LOADING | TableStatus.READY
        write(tables.data, *words[:-1])
        assert core.read(registers.steps.address)[0] == 0
        write(tables.data, words[-1])
        assert status() == 0
        wanted = estimates_of(design.replace(parameters={"map": other_map}))
        assert list(map(design.decode, core.collect(packets))) == wanted
        assert [design.decode(golden.step_packet(packet)) for packet in packets] == wanted

        core.reset_again()
        assert list(map(design.decode, core.steps(packets))) == wanted


def check_connection(design, port, other_map):
    with pf.connect(design, port, timeout=60) as board:
        assert list(map(board.step, ROWS)) == estimates_of(design)
        with pytest.raises(pf.PfgenError, match="Use `load`"):
            board.write("TABLE_BEGIN", 0)
        board.load(map=other_map)
        board.restart()
        assert board.read("TABLE_CHECKSUM") == design.encode_tables(map=other_map)[-1]
        assert list(map(board.step, ROWS)) == estimates_of(design.replace(parameters={"map": other_map}))


def test_golden_stands_in_for_a_board(designs, other_map):
    check_connection(designs["scanner"], "golden", other_map)
    with pf.connect(designs["plain"], "golden") as board:
        first = board.step({"y": 1})
        board.restart()
        assert board.step({"y": 1}) == first == GoldenFilter(designs["plain"]).step({"y": 1})


def test_a_board_of_one_map_has_the_hash_of_any_that_fits(designs, other_map):
    design = designs["scanner"].replace(control="axi-lite")
    hashes = [Protocol(design.replace(**options)).design_hash for options in ({}, {"parameters": {"map": other_map}})]
    assert hashes[0] == hashes[1] != Protocol(design.replace(seed=1)).design_hash


@pytest.mark.slow
def test_a_board_takes_a_load_and_each_connection_finds_its_own_map(designs, tmp_path):
    for seed, name in enumerate(["a.txt", "b.txt"]):
        np.savetxt(tmp_path / name, np.random.default_rng(seed).integers(8, size=(60, 5)))
    design = designs["scanner"].replace(control="axi-lite", parameters={"map": tmp_path / "a.txt"})
    with pf.emulate(design) as emulation:
        check_connection(design, emulation.port, tmp_path / "b.txt")
        with pf.connect(design, emulation.port, timeout=60) as board:
            assert list(map(board.step, ROWS)) == estimates_of(design)
