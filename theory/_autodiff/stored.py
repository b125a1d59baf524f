"""The name under which `partials` takes `jax.jit`."""

import jax

stored_jit = jax.jit
