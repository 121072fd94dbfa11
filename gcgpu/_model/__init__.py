"""What the backends compute on: the numbers of a code and a channel, and their counts."""
