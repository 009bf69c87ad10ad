"""The probability study of a network that the user gives as tables."""
