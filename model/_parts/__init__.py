"""The parts of a model: degree laws, mixing, responses and seedings."""
