"""Records what a release offers to scripts: commands, HTTP routes, modules and Python names.

Run it once for a release, with that release first on the path, and never rewrite what it made:

    PYTHONPATH=FOLDER_ABOVE_THE_RELEASE python tests/interface/snapshot.py NAME

A snapshot maps each thing, such as `command sootline export`, to what it takes: `positional` parameters in their
order, `named` ones, and those that are `required`.
"""

import json
import sys
from pathlib import Path

import offered_commands
import offered_names
import offered_routes

KEPT = Path(__file__).with_name("releases").absolute()


def taken():
    """Describe the whole interface of the Sootline that is imported."""
    return offered_commands.described() | offered_routes.described() | offered_names.described()


def today(promised):
    """Describe today's interface. Python names are looked up one by one, as today's tests may not import them all."""
    return offered_commands.described() | offered_routes.described() | offered_names.looked_up(promised)


def losses(promised, offered):
    """List each way in which a script that was written for `promised` could fail on `offered`."""
    found = []
    for thing, old in promised.items():
        if (new := offered.get(thing)) is None:
            found.append(f"{thing} is gone")
            continue
        if not old:
            continue  # Only its existence was promised.
        order = old.get("positional", [])
        if new.get("positional", [])[: len(order)] != order:
            found.append(f"{thing} no longer begins with {', '.join(order)}")
        found += [f"{thing} has lost {name}" for name in old.get("named", ()) if name not in new.get("named", ())]
        found += [f"{thing} now requires {name}" for name in new.get("required", ()) if name not in old["required"]]
    return found


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    lines = (f"{json.dumps(thing)}: {json.dumps(takes)}" for thing, takes in sorted(taken().items()))
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    with (KEPT / f"{sys.argv[1]}.json").open("x", encoding="utf-8") as stream:
        stream.write(text)
