"""The spring laws of the compiled engine, a module each. Importing a module defines its law."""

from fragilis.runtime.registries import import_modules

import_modules(__name__)
