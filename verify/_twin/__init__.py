"""The twin: a second, independent statement of the paper's equations, in ball arithmetic.

Nothing here calls `theory`, or any arithmetic of `model`: it reads the fields of the parts, and no more. A
part of the user's own is the exception, since only its values are known.
"""
