"""The paper's studies, and what our results say of its claims."""
