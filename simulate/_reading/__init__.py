"""Networks from files and from other libraries. Input with one reading is read, and any other is asked about."""
