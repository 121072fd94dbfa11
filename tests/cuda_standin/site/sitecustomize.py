"""With this folder and `tests/` in PYTHONPATH, every Python process runs on the stand-in."""

import cuda_standin

cuda_standin.start()
