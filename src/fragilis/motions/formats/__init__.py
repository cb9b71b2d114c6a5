"""One module per file format. Each registers a test by content and a reader."""

from fragilis.runtime.registries import import_modules

import_modules(__name__)
