"""An extension of mkdocstrings, by which the manual lists the keywords that ``help()`` does."""

import inspect
import re

import griffe


class ExpandKeywords(griffe.Extension):
    """Takes the signature and docstring of a ``with_keywords`` function from the running code."""

    def on_function_instance(self, *, func, **_):
        if not any(str(decorator.value) == "with_keywords" for decorator in func.decorators):
            return
        function = griffe.dynamic_import(func.path)
        func.docstring.value = function.__doc__
        del func.parameters["options"]
        for name, parameter in inspect.signature(function).parameters.items():
            if name not in func.parameters:
                annotation = re.sub(r"\w+\.", "", inspect.formatannotation(parameter.annotation))
                func.parameters.add(griffe.Parameter(name, annotation=annotation))
