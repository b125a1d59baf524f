import gc
import importlib.metadata
import os
import signal
from unittest import mock

# Each core runs its own tests, and XLA spends far longer optimising their small programs than running them.
# The processes that the tests start, the command among them, keep the usual settings.
QUICK_START = {"OPENBLAS_NUM_THREADS": "1"}
if importlib.metadata.version("jaxlib").startswith("0.10."):  # XLA aborts on a flag that it does not know
    QUICK_START["XLA_FLAGS"] = "--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false"

with mock.patch.dict(os.environ, QUICK_START):
    import hypothesis
    import jax
    import matplotlib
    import scipy.linalg  # noqa: F401

    jax.jit(abs)(1)  # XLA reads its flags at the first compilation

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
matplotlib.use("agg")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector from searching the imported libraries and their caches again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
