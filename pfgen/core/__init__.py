"""The specification of a core: its sizes, its packets and its clock counts."""
