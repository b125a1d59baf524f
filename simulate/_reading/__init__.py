"""Networks from files and other libraries. What has one reading is read, and the rest is asked about."""
