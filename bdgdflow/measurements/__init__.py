"""What was measured at the feeder head, and the model that is made to agree with it."""
