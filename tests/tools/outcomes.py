"""Run cases under one version of gofjax, and write the outcome of each as JSON.

`python outcomes.py TREE CASES FOLDER NAME...` imports gofjax from the folder `TREE`.
"""

import json
import runpy
import sys
import warnings
from dataclasses import asdict, is_dataclass
from pathlib import Path


def _plain(value):
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        return asdict(value)
    return value.to_pydict() if hasattr(value, "to_pydict") else value.tolist()


def _outcome(case):
    try:
        return json.dumps({"result": case()}, default=_plain)
    except Exception as error:  # An older commit may lack a function or an option.
        return json.dumps({"error": f"{type(error).__name__}: {error}"})


def main(tree, file, folder, *names):
    sys.path[0] = tree
    warnings.simplefilter("ignore")
    cases = runpy.run_path(file)["CASES"]
    for name in names:
        partial = Path(folder, f"{name}.partial")
        partial.write_text(_outcome(cases[name]))
        partial.replace(Path(folder, f"{name}.json"))


if __name__ == "__main__":
    main(*sys.argv[1:])
