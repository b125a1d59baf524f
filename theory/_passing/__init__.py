"""Message passing on a given network. Start at `messages`."""
