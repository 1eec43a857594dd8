"""The number formats that golden and hdl both follow."""
