"""Guess & Check codes for localized deletions, decoded in large batches.

>>> import gcgpu
>>> code = gcgpu.LocalizedCode(k=1024, w=10, c=4)
>>> messages = gcgpu.Words.random(1000, code.k, seed=1)
>>> channel = gcgpu.LocalizedChannel(w=10, deletions=range(1, 11))
>>> code.decode(channel.transmit(code.encode(messages), seed=2)).messages == messages
True
"""

import lazy_loader as _lazy_loader

# __init__.pyi lists the names. Each is imported on first use, so that the command starts soon.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
