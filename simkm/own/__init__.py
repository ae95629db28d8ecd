"""A user's functions, adapted once to the interfaces of `simkm.parts`.

How such code is loaded, recognised and sent to workers is in `simkm.core.user_code`, since laws
use that too.
"""
