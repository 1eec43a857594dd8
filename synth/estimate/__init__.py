"""Foretells what Yosys would report, by a rough synthesis of the same Amaranth components.

    hierarchy ─> circuit ─> gates ─> mapping, memories, multipliers

Nothing here knows any block of a filter, so the estimate follows every change to hdl/.
"""
