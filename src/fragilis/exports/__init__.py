"""Files for other tools, a module each. Each registers itself."""

from fragilis.runtime.registries import import_modules

import_modules(__name__)
