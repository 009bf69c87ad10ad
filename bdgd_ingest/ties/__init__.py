"""The ties of a whole BDGD: the far side of each open MV switch, on its own feeder or on another."""
