"""What to do about each overloaded transformer: move phases, swap it with an idle one, or replace it."""
