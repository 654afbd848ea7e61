# The compiled core, from python/bindings. Only this package calls it, through typed wrappers.
from typing import Any

def __getattr__(name: str) -> Any: ...
