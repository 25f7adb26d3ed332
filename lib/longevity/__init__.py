"""IAS 19-style longevity disclosure packs. Start with `load`, `sample`, `basis` or `fit`.

__init__.pyi lists the public names. They load on first use, so that `longevity --help` stays quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
