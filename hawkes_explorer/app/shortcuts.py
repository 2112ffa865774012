"""Spares Bokeh work that it repeats for every visitor. It is for our own server, and not for a notebook."""

from typing import Any

from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.settings import settings

_PLAIN = (type(None), bool, int, float, str)


def take_shortcuts() -> None:
    """Skip Bokeh's checks of our own code, and work out each property's default once for its class.

    Bokeh otherwise copies and validates a default each time it is read: 50,000 times for one page.
    """
    settings.perform_document_validation.set_value(False)
    settings.perform_error_diagnostics.set_value(False)
    descriptor: Any = PropertyDescriptor
    get_default, is_unstable = descriptor._get_default, descriptor.has_unstable_default
    defaults: dict[tuple[object, type], object] = {}
    unstable: dict[tuple[object, type], bool] = {}

    def has_unstable_default(self: Any, model: Any) -> bool:
        if (key := (self, type(model))) not in unstable:
            unstable[key] = is_unstable(self, model)
        return unstable[key]

    def remembered_default(self: Any, model: Any) -> object:
        if self.name in (vars(model).get("__themed_values__") or ()):
            return get_default(self, model)
        if (key := (self, type(model))) in defaults:
            return defaults[key]
        value = get_default(self, model)
        if type(value) in _PLAIN and not self.has_unstable_default(model):
            defaults[key] = value
        return value

    descriptor._get_default, descriptor.has_unstable_default = remembered_default, has_unstable_default
