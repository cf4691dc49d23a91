"""The clock, the tick and the supervisor."""
