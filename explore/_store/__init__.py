"""What is on disk: model files, stored results, and the folder that holds them."""
