"""Finds the layers of a BDGD in whatever form it comes, and reads them in batches."""
