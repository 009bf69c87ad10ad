"""Works: what studies advise, at one set of prices, and in an order in which they agree."""
