"""The estimators, a module each. Each registers itself, with the kinds of campaign that it suits."""

from fragilis.runtime.registries import import_modules

import_modules(__name__)
