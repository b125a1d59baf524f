"""The network, and its storage as compressed sparse rows."""
