"""From the user's table or drawing of edits to edits that name a feeder's own elements."""
