"""Times are whole milliseconds since 1970."""

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# Sorts before every real time, and differences with it do not overflow.
NO_TIME = -(2**60)
