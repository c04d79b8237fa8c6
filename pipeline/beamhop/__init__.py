"""Plan millimetre-wave backhaul in cities.

`__init__.pyi` lists the public API. Each name is imported on first use, so that scheduling a
network loads no GIS library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
