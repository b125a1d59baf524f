"""The paper's equations for users: to any number of digits (`Precise`), and exactly (`exact`)."""
