"""The study of one request for a plant or a load: whether it fits, and what to do if it does not."""
