"""How large a new plant or load each bus can take, and what one request does to its feeder."""
