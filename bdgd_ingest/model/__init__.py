"""From one feeder's BDGD tables to the parts of a network, one module for each kind of part."""
