"""Networks from files and from other libraries' graphs."""
