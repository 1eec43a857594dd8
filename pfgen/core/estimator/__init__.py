"""The statistics that a design reports: their arithmetic, formats and timing, shared by golden and hdl."""
